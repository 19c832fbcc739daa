//! Persistent maps against the standard library's.

use std::collections::{BTreeMap, BTreeSet};

use aodv_model::Value;
use proptest::prelude::*;

use crate::seeded;

type Edits = Vec<(i64, Option<i64>)>;

fn edits(most: usize) -> impl Strategy<Value = Edits> {
    prop::collection::vec((0..200_i64, prop::option::weighted(0.7, 0..3_i64)), 0..most)
}

fn edited(mut both: (Value, BTreeMap<i64, i64>), edits: Edits) -> (Value, BTreeMap<i64, i64>) {
    for (key, value) in edits {
        both.0 = value.map_or_else(
            || both.0.remove(&key.into()),
            |value| both.0.put(key.into(), value.into()),
        );
        match value {
            Some(value) => both.1.insert(key, value),
            None => both.1.remove(&key),
        };
    }
    both
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn versions_of_a_map_keep_their_entries_and_differ_where_edited(first in edits(300), second in edits(20)) {
        let old = edited((Value::map([]), BTreeMap::new()), first);
        let new = edited(old.clone(), second);
        let int = |value: &Value| value.as_int().unwrap();
        for (map, model) in [&old, &new] {
            prop_assert!(map.entries().map(|(k, v)| (int(k), int(v))).eq(model.clone()));
            prop_assert_eq!(map, &Value::map(model.iter().map(|(k, v)| ((*k).into(), (*v).into()))));
        }
        let keys: BTreeSet<_> = old.1.keys().chain(new.1.keys()).collect();
        let changes = keys.into_iter().map(|k| (*k, old.1.get(k).copied(), new.1.get(k).copied())).filter(|(_, a, b)| a != b);
        let found = old.0.diff(&new.0).into_iter().map(|(k, a, b)| (int(k), a.map(int), b.map(int)));
        prop_assert_eq!(found.collect::<Vec<_>>(), changes.collect::<Vec<_>>());
        prop_assert_eq!((old.0.cmp(&new.0), old.0 == new.0), (old.1.cmp(&new.1), old.1 == new.1));
    }
}
