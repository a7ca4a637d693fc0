//! The values of a task file.

use std::collections::HashMap;

use stallfree_topology::text::quote;

use super::syntax::Words;
use crate::limits::MAX_VALUES;
use crate::vector::{Value, Vector};

/// The values met so far, in order.
#[derive(Default)]
pub(super) struct Names {
    pub(super) list: Vec<String>,
    by_meaning: HashMap<String, Value>,
}

impl Names {
    fn number(&mut self, word: &str) -> Result<Value, String> {
        let meaning = match word.parse::<f64>() {
            Ok(number) if number.abs() < 1e15 => number.to_string(),
            _ => word.to_lowercase(),
        };
        let value = *self.by_meaning.entry(meaning).or_insert_with(|| {
            self.list.push(word.into());
            self.list.len() as Value - 1
        });
        let first = &self.list[usize::from(value)];
        // Taken as two values, a slip would silently give another task.
        if first != word {
            let (first, word) = (quote(first), quote(word));
            return Err(format!(
                "{word} was written {first} before; spell each value in one way"
            ));
        }
        if self.list.len() > MAX_VALUES {
            return Err(format!("the limit is {MAX_VALUES} different values"));
        }
        Ok(value)
    }

    pub(super) fn vector(&mut self, words: &Words<'_>) -> Result<Vector, String> {
        let present = words
            .first
            .iter()
            .enumerate()
            .filter_map(|(p, word)| Some((p, (*word)?)));
        present
            .map(|(p, word)| Ok((p, self.number(word)?)))
            .collect()
    }
}
