//! The crate's files import only from their own layer and those below, and never in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the bottom up. A module that is not named here is in the bottom layer.
const LAYERS: &[&[&str]] = &[
    &[],
    &["verdict"],
    &["runner"],
    &["protocols"],
    &["algorithms"],
    &["models", "explore", "rk"],
];

/// The text of each file, by the path of its module, as in `crate::runner::plan`.
type Sources = BTreeMap<String, String>;

fn read_sources(directory: &Path, module: &str, sources: &mut Sources) {
    for entry in fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        let module = match path.file_stem().unwrap().to_str().unwrap() {
            "tests" => continue,
            "lib" | "mod" => module.to_owned(),
            name => format!("{module}::{name}"),
        };
        if path.is_dir() {
            read_sources(&path, &module, sources);
        } else {
            sources.insert(module, fs::read_to_string(path).unwrap());
        }
    }
}

/// Takes one path from `tokens`, and adds it to `paths` with its braces multiplied out.
fn expand(prefix: &str, tokens: &mut &[&str], paths: &mut Vec<String>) {
    match **tokens {
        ["{", ..] => {
            while tokens.split_off_first().is_some_and(|&token| token != "}") {
                expand(prefix, tokens, paths);
                *tokens = &tokens[tokens.iter().position(|t| [",", "}"].contains(t)).unwrap()..];
            }
        }
        [name, "::", ..] => {
            *tokens = &tokens[2..];
            expand(&format!("{prefix}::{name}"), tokens, paths);
        }
        ["}", ..] | [] => {}
        [name, ..] => paths.push(format!("{prefix}::{name}")),
    }
}

/// The paths into the crate that a module's code names, outside comments and tests.
fn paths_in(module: &str, sources: &Sources) -> Vec<String> {
    let code = sources[module].split("mod tests {").next().unwrap();
    let lines = code.lines().map(|line| line.split("//").next().unwrap());
    let spaced: String = (lines.flat_map(|line| line.chars().chain([' '])))
        .map(|c| match c.is_alphanumeric() || "_:".contains(c) {
            true => c.to_string(),
            false => format!(" {c} "),
        })
        .collect();
    let spaced = spaced.replace("::", " :: ");
    let tokens: Vec<_> = spaced.split_whitespace().collect();
    let mut paths = Vec::new();
    for start in (0..tokens.len()).filter(|&at| at == 0 || tokens[at - 1] != "::") {
        let (mut base, mut rest) = (module, &tokens[start..]);
        match *rest {
            ["crate", "::", ..] => (base, rest) = ("crate", &rest[2..]),
            ["self", "::", ..] => rest = &rest[2..],
            ["super", "::", ..] => {
                while let ["super", "::", ..] = *rest {
                    (base, rest) = (base.rsplit_once("::").unwrap().0, &rest[2..]);
                }
            }
            [child, "::", ..] if sources.contains_key(&format!("{module}::{child}")) => {}
            _ => continue,
        }
        expand(base, &mut rest, &mut paths);
    }
    paths
}

/// The module that defines what `path` names, through any re-exports.
fn home<'a>(path: &str, paths: &'a BTreeMap<&str, Vec<String>>) -> &'a str {
    let holds = |module: &&&str| path == **module || path.starts_with(&format!("{module}::"));
    let module = paths.keys().rfind(holds).unwrap();
    let Some(item) = path[module.len()..].split("::").nth(1) else {
        return module;
    };
    let is_elsewhere = |other: &&String| {
        other.ends_with(&format!("::{item}")) && **other != format!("{module}::{item}")
    };
    (paths[module].iter().find(is_elsewhere)).map_or(module, |other| home(other, paths))
}

fn layer(module: &str) -> usize {
    let Some(top) = module.split("::").nth(1) else {
        return LAYERS.len();
    };
    (LAYERS.iter().position(|layer| layer.contains(&top))).unwrap_or(0)
}

/// Returns the number of imports, or what is wrong with them.
fn check(sources: &Sources) -> Result<usize, String> {
    let paths: BTreeMap<_, _> = (sources.keys())
        .map(|module| (module.as_str(), paths_in(module, sources)))
        .collect();
    let mut imports = BTreeSet::new();
    for (&module, named) in &paths {
        let homes = named.iter().map(|path| home(path, &paths));
        imports.extend(homes.filter(|&to| to != module).map(|to| (module, to)));
    }
    if let Some((from, to)) = imports.iter().find(|(from, to)| layer(from) < layer(to)) {
        return Err(format!("{from} imports {to} from above"));
    }
    let count = imports.len();
    // An import that is on no circle ends up with nothing before it or nothing after it.
    loop {
        let (froms, tos): (BTreeSet<_>, BTreeSet<_>) = imports.iter().copied().unzip();
        let before = imports.len();
        imports.retain(|(from, to)| tos.contains(from) && froms.contains(to));
        match imports.len() {
            0 => return Ok(count),
            left if left == before => return Err(format!("a circle among {imports:?}")),
            _ => {}
        }
    }
}

#[test]
fn the_layers_import_only_downward_and_in_no_circle() {
    let mut sources = Sources::new();
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    read_sources(&directory, "crate", &mut sources);
    assert!(check(&sources).unwrap() > sources.len());

    for (module, import, fault) in [
        ("options", "use crate::{Model, run};", "from above"),
        (
            "runner::pace",
            "crate::algorithms::bg::Policy",
            "from above",
        ),
        ("model", "use crate::Error;", "a circle"),
        ("runner::plan", "use super::{run::{Run}, Rng};", "a circle"),
    ] {
        let mut broken = sources.clone();
        let text = broken.get_mut(&format!("crate::{module}")).unwrap();
        text.insert_str(0, &format!("{import}\n"));
        let verdict = check(&broken).unwrap_err();
        assert!(verdict.contains(fault), "{module}: {verdict}");
    }
}
