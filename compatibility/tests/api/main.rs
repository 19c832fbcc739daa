//! An outside crate's use of every public item that has been released.
//!
//! Nothing here runs: the test is that it compiles. See `docs/development/compatibility.md`.

#![allow(dead_code, clippy::type_complexity, clippy::too_many_arguments)]

/// The type has these traits. Its parameters, if any, come first: `for [R: Send] Reader<R>: Send`.
macro_rules! implements {
    (for [$($parameters:tt)*] $type:ty: $($traits:tt)*) => {
        const _: () = {
            fn has<T: $($traits)*>(_: Option<T>) {}
            fn check<$($parameters)*>(it: Option<$type>) {
                has(it)
            }
        };
    };
    ($type:ty: $($traits:tt)*) => { implements!(for [] $type: $($traits)*); };
}

/// The struct or variant has these public fields, and perhaps more.
macro_rules! fields {
    ($owner:ty, $name:path { $($field:tt: $type:ty),* }) => {
        #[allow(irrefutable_let_patterns)]
        const _: () = {
            const _: fn($owner) = |it| if let $name { .. } = it {};
            $(const _: fn($owner) -> Option<$type> =
                |it| if let $name { $field: found, .. } = it { Some(found) } else { None };)*
        };
    };
}

/// The struct or variant has exactly these fields, so other crates can build it.
macro_rules! literal {
    ($owner:ty, $($name:ident)::+ { $($field:ident: $type:ty),* }) => {
        const _: fn($($type),*) -> $owner = |$($field),*| $($name)::+ { $($field),* };
    };
}

mod aodv_audit;
mod aodv_auth;
mod aodv_engine;
mod aodv_lab;
mod aodv_model;
mod aodv_trace;
mod aodv_wire;
mod aodvd;
