//! Table 3 of the TACAS paper.

use aodv_model::{Class, Value};

use crate::builtin;

fn passed(class: Class, model: i64) -> [usize; 5] {
    let spec = builtin("tacas.awn")
        .with_constants(&[("MODEL", Value::from(model))])
        .unwrap();
    spec.study(class, |_, _| {}).unwrap().passed
}

// Only one count out of 444 rounds to each published percentage.

#[test]
fn static_model_1_matches_exactly() {
    assert_eq!(passed(Class::Static, 1), [234, 414, 225, 222, 60]);
}

#[test]
fn static_model_2_matches_exactly() {
    assert_eq!(passed(Class::Static, 2), [444, 414, 211, 414, 211]);
}
