//! The names of the built-in functions. `check` gives them types, and the machine runs them.

macro_rules! builtins {
    ($($variant:ident $name:literal $takes:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Builtin { $($variant),* }

        impl Builtin {
            pub fn named(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// Its name, and what it takes.
            pub fn description(self) -> (&'static str, &'static str) {
                match self { $(Self::$variant => ($name, $takes),)* }
            }
        }
    };
}

builtins! {
    Size "size" "a set, map or list",
    Empty "empty" "a set, map or list",
    Insert "insert" "a set and an element",
    Remove "remove" "a set and an element, or a map and a key",
    Put "put" "a map, a key and a value",
    Get "get" "a map and a key",
    First "first" "a set, map or list",
    Last "last" "a set, map or list",
    After "after" "a set and an element, or a map and a key",
    Head "head" "a list",
    Tail "tail" "a list",
    Append "append" "a list and an element",
    Concat "concat" "two lists of one type",
    Union "union" "two sets or two maps of one type",
    Minus "minus" "a set or map, and a set of its elements or keys",
    Inter "inter" "a set or map, and a set of its elements or keys",
    Subset "subset" "two sets of one type",
    Keys "keys" "a map",
    Take "take" "a set, map or list, and an Int",
    Drop "drop" "a set, map or list, and an Int",
    Min "min" "two values of one type",
    Max "max" "two values of one type",
    The "the" "an option",
    Default "default" "an option and a value of its content's type",
    IpNumber "ip_number" "an IP",
    IpOf "ip_of" "an Int",
    Range ".." "two Ints",
}

impl Builtin {
    /// Whether the result is the first argument with a change.
    pub fn updates(self) -> bool {
        use Builtin::*;
        matches!(
            self,
            Insert | Remove | Put | Tail | Append | Concat | Union | Minus | Drop
        )
    }
}
