//! The choice of objects, which `stress` and `bench` share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use stallfree_bench::objects::{Object, has_k};

use crate::output;

pub(crate) fn object_parser() -> impl TypedValueParser<Value = Object> {
    let known = || Object::PRIMITIVES.iter().chain(&[Object::NaiveCollect]);
    PossibleValuesParser::new(known().map(|object| object.name())).try_map(move |name| {
        let object = known().find(|object| object.name() == name);
        object.copied().ok_or("no such object")
    })
}

pub(crate) fn warn_of_idle_k(k: Option<usize>, objects: &[Object]) {
    if k.is_some() && !objects.iter().copied().any(has_k) {
        output::warning(format_args!("-k has no effect: {} has no k", objects[0]));
    }
}
