//! The rules of `docs/architecture.md` that a search of the source can check.

use std::collections::{BTreeMap, BTreeSet};

use regex::Regex;

use crate::harness::*;

type Module = Vec<String>;

/// Each file's code, without its tests and comments.
fn sources() -> BTreeMap<Module, String> {
    let root = project("src/");
    let source = |path: std::path::PathBuf| {
        let parts = path.strip_prefix(&root).unwrap().with_extension("");
        let module: Module = parts.iter().map(|part| part.display().to_string()).filter(|part| part != "mod").collect();
        let text = read(&path);
        let code = text
            .split("#[cfg(test)]\nmod tests {")
            .next()
            .unwrap()
            .lines()
            .filter(|line| !line.trim().starts_with("//"));
        (module, code.collect::<Vec<_>>().join("\n"))
    };
    let files = glob::glob(&format!("{root}**/*.rs")).unwrap().map(Result::unwrap).map(source);
    files.filter(|(module, _)| !module.contains(&"tests".into())).collect()
}

/// The files that a file names in a `use` or in a path.
fn imports(module: &Module, sources: &BTreeMap<Module, String>, paths: &Regex) -> BTreeSet<Module> {
    let mut imported = BTreeSet::new();
    for found in paths.captures_iter(&sources[module]) {
        for last in found[2].split([',', '{', '}']).map(str::trim) {
            let mut path = module.clone();
            for part in found[1].split("::").chain([last]).filter(|part| !part.is_empty()) {
                match part {
                    "crate" => path.clear(),
                    "super" => _ = path.pop(),
                    "self" => {}
                    name => path.push(name.into()),
                }
            }
            let is_named = |length: &usize| sources.contains_key(&path[..*length]);
            imported.extend(
                (1..=path.len()).rfind(is_named).filter(|_| !last.is_empty()).map(|length| path[..length].to_vec()),
            );
        }
    }
    imported.remove(module);
    imported
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let (sources, paths) = (sources(), Regex::new(r"\b((?:[a-z_]+::)+)(\{[^}]*\}|\w+)").unwrap());
    let mut left: BTreeMap<_, _> =
        sources.keys().map(|module| (module.clone(), imports(module, &sources, &paths))).collect();
    assert!(left.values().map(BTreeSet::len).sum::<usize>() > 500);
    // A file that imports none of those left, or that none of them imports, is in no circle.
    while let Some(free) = left.keys().find(|&module| {
        !left[module].iter().any(|other| left.contains_key(other))
            || !left.values().any(|others| others.contains(module))
    }) {
        left.remove(&free.clone());
    }
    let line = |(module, others): (&Module, &BTreeSet<Module>)| {
        let others: Vec<String> =
            others.iter().filter(|other| left.contains_key(*other)).map(|other| other.join("/")).collect();
        format!("\n{} imports {}", module.join("/"), others.join(", "))
    };
    assert!(left.is_empty(), "{}", left.iter().map(line).collect::<String>());
}

#[test]
fn the_walks_know_no_rule_and_only_definitions_ask_for_a_plan() {
    let names_a_plan = Regex::new(r"\bPlan::[A-Z]").unwrap();
    let names_a_rule =
        Regex::new(r"(?i)lapse|expense|commission|surrender|premium|rules::|PaymentKind::[A-Z]\w+[^(]").unwrap();
    let mut walks = 0;
    for (module, code) in sources() {
        if module[0] == "actuarial"
            && module.get(1).is_some_and(|file| ["sheet", "back", "forward", "cash_flows", "roll"].contains(&&**file))
        {
            assert_eq!(
                names_a_rule.find(&code.replace("PaymentKind::sign", "")).map(|found| found.as_str()),
                None,
                "{module:?}"
            );
            walks += 1;
        }
        assert!(!names_a_plan.is_match(&code) || module[0] == "product", "{module:?}");
    }
    assert_eq!(walks, 5);
}

#[test]
fn the_measurement_of_ifrs_17_imports_no_engine() {
    let (sources, paths) = (sources(), Regex::new(r"\b((?:[a-z_]+::)+)(\{[^}]*\}|\w+)").unwrap());
    let own = sources.keys().filter(|module| module[0] == "ifrs17");
    let others = own.flat_map(|module| imports(module, &sources, &paths)).filter(|module| module[0] != "ifrs17");
    let others: BTreeSet<String> = others.map(|module| module.join("/")).collect();
    assert_eq!(Vec::from_iter(others), ["basis/curve", "names"]);
}
