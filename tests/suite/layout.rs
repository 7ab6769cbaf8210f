//! No import circle may cross a folder, so that each folder can be read without those that use it.
//!
//! The test builds each crate's import graph from the `use` items at the top level of its files.
//! An import leads to the file that defines the name, however often it has been re-exported.
//!
//! A module may use the types of a parent that also uses it, as `zomic/parser.rs` may those of
//! `zomic/mod.rs`. The crate's root does not count as a parent, since it lists the folders.
//!
//! This file needs only the standard library, so it can be run without building polyvm:
//!
//! ```text
//! CARGO_MANIFEST_DIR=$PWD/tests rustc --edition 2024 --test tests/suite/layout.rs -o target/layout
//! target/layout
//! ```

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

/// A path such as `["zomic", "lower"]`. That of the crate's root is empty.
type ModulePath = Vec<String>;

/// One name that a `use` item brings into scope.
struct Import {
    /// The path as it is written.
    path: Vec<String>,
    /// The name that it is bound to, or `*`.
    name: String,
    is_reexport: bool,
}

struct SourceFile {
    /// Relative to `src`.
    path: String,
    text: String,
    imports: Vec<Import>,
}

impl SourceFile {
    fn folder(&self) -> &str {
        self.path.rsplit_once('/').map_or("", |(folder, _)| folder)
    }

    /// Whether it has an item called `name`, as far as one can tell without parsing it.
    fn defines(&self, name: &str) -> bool {
        const KEYWORDS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];
        let words: Vec<_> = self
            .text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .collect();
        words
            .windows(2)
            .any(|pair| KEYWORDS.contains(&pair[0]) && pair[1] == name)
    }
}

/// The imports of the `use` items that start at the margin. That leaves out those of unit tests.
fn parse_imports(text: &str) -> Vec<Import> {
    let mut imports = Vec::new();
    let mut lines = text.lines();
    while let Some(line) = lines.next() {
        let Some((visibility, start)) = line.split_once("use ") else {
            continue;
        };
        if !["", "pub ", "pub(crate) ", "pub(super) "].contains(&visibility) {
            continue;
        }

        let mut item = start.to_owned();
        while !item.contains(';') {
            item += lines.next().expect("a `use` item ends in a semicolon");
        }
        let (tree, _) = item.split_once(';').unwrap();
        for written in expand_braces(tree) {
            let (path, alias) = written.split_once(" as ").unwrap_or((&written, ""));
            let path = path.strip_suffix("::self").unwrap_or(path);
            let path: Vec<_> = path.split("::").map(str::to_owned).collect();
            let name = if alias.is_empty() {
                path.last().unwrap()
            } else {
                alias
            };
            imports.push(Import {
                name: name.to_owned(),
                path,
                is_reexport: !visibility.is_empty(),
            });
        }
    }
    imports
}

/// Turns `a::{b, c::{d, e}}` into `a::b`, `a::c::d` and `a::c::e`.
fn expand_braces(tree: &str) -> Vec<String> {
    let mut paths = Vec::new();
    let mut prefixes = vec![String::new()];
    for piece in tree.split_inclusive(['{', ',', '}']) {
        let text = piece.trim_end_matches(['{', ',', '}']).trim();
        let path = format!("{}{text}", prefixes.last().unwrap());
        if piece.ends_with('{') {
            prefixes.push(path);
        } else if !text.is_empty() {
            paths.push(path);
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
    paths
}

/// The source files of one crate.
#[derive(Default)]
struct Crate(BTreeMap<ModulePath, SourceFile>);

impl Crate {
    fn add_file(&mut self, path: &str, text: &str) {
        let stem = path.trim_end_matches(".rs").trim_end_matches("/mod");
        let module = match stem {
            "lib" => Vec::new(),
            _ => stem.split('/').map(str::to_owned).collect(),
        };
        let file = SourceFile {
            path: path.to_owned(),
            text: text.to_owned(),
            imports: parse_imports(text),
        };
        self.0.insert(module, file);
    }

    /// Adds the files under `folder`, whose path from `src` is `prefix`.
    fn add_folder(&mut self, folder: &Path, prefix: &str) {
        for entry in fs::read_dir(folder).unwrap() {
            let entry = entry.unwrap();
            let path = format!("{prefix}{}", entry.file_name().display());
            if entry.path().is_dir() {
                self.add_folder(&entry.path(), &format!("{path}/"));
            } else if path.ends_with(".rs") {
                self.add_file(&path, &fs::read_to_string(entry.path()).unwrap());
            }
        }
    }

    /// The module that defines what `path` means in `from`, unless that is in another crate.
    fn resolve(&self, from: &ModulePath, path: &[String]) -> Option<ModulePath> {
        let mut module = from.clone();
        for (index, segment) in path.iter().enumerate() {
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => _ = module.pop(),
                "self" | "*" => {}
                name => {
                    module.push(name.to_owned());
                    if self.0.contains_key(&module) {
                        continue;
                    }
                    module.pop();
                    // A path that starts with no module of ours names another crate.
                    if index == 0 {
                        return None;
                    }
                    return self.definition(module, name);
                }
            }
        }
        Some(module)
    }

    /// Follows the imports of `module` to where its item `name` is defined.
    fn definition(&self, module: ModulePath, name: &str) -> Option<ModulePath> {
        let file = self.0.get(&module)?;
        if let Some(import) = file.imports.iter().find(|import| import.name == name) {
            return self.resolve(&module, &import.path);
        }
        for glob in file.imports.iter().filter(|import| import.name == "*") {
            if let Some(source) = self.resolve(&module, &glob.path)
                && self.0[&source].defines(name)
            {
                return Some(source);
            }
        }
        Some(module)
    }

    /// The modules that each module imports from. To re-export a name is not to use it.
    fn import_graph(&self) -> ImportGraph {
        let mut graph = ImportGraph::new();
        for (module, file) in &self.0 {
            let used = file.imports.iter().filter(|import| !import.is_reexport);
            let sources = used.filter_map(|import| self.resolve(module, &import.path));
            graph.insert(module.clone(), sources.collect());
        }
        graph
    }

    /// For each import from another folder that is part of a circle, the shortest such circle.
    fn circles(&self) -> BTreeSet<String> {
        let graph = self.import_graph();
        let mut circles = BTreeSet::new();
        for (user, sources) in &graph {
            for source in sources {
                if self.0[user].folder() == self.0[source].folder() {
                    continue;
                }
                let Some(circle) = shortest_circle(&graph, user, source) else {
                    continue;
                };
                // Starting at the first name makes a circle read the same from any of its imports.
                let mut files: Vec<_> =
                    circle.iter().map(|module| &*self.0[*module].path).collect();
                let first = (0..files.len()).min_by_key(|&index| files[index]).unwrap();
                files.rotate_left(first);
                circles.insert(format!("{} -> {}", files.join(" -> "), files[0]));
            }
        }
        circles
    }
}

type ImportGraph = BTreeMap<ModulePath, BTreeSet<ModulePath>>;

/// Searches breadth first for a chain of imports from `source` back to its `user`. The chain may
/// not pass through a parent that both of them share.
fn shortest_circle<'a>(
    graph: &'a ImportGraph,
    user: &ModulePath,
    source: &'a ModulePath,
) -> Option<Vec<&'a ModulePath>> {
    let is_shared_parent = |module: &ModulePath| {
        !module.is_empty() && user.starts_with(module) && source.starts_with(module)
    };
    let mut seen = BTreeSet::from([source]);
    let mut chains = VecDeque::from([vec![source]]);
    while let Some(chain) = chains.pop_front() {
        let last = chain[chain.len() - 1];
        if is_shared_parent(last) {
            continue;
        }
        if last == user {
            return Some(chain);
        }
        for next in &graph[last] {
            if seen.insert(next) {
                chains.push_back([&chain[..], &[next]].concat());
            }
        }
    }
    None
}

#[test]
fn no_import_circle_crosses_a_folder() {
    let project = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut crate_count = 0;
    let mut complaints = Vec::new();
    for entry in fs::read_dir(project).unwrap() {
        let entry = entry.unwrap();
        let src = entry.path().join("src");
        if !src.join("lib.rs").is_file() {
            continue;
        }
        crate_count += 1;

        let mut sources = Crate::default();
        sources.add_folder(&src, "");
        for circle in sources.circles() {
            complaints.push(format!("{}/src: {circle}", entry.file_name().display()));
        }
    }
    assert!(crate_count > 0, "no crates in {}", project.display());
    assert!(complaints.is_empty(), "\n{}", complaints.join("\n"));
}

fn circles_among(files: &[(&str, &str)]) -> Vec<String> {
    let mut sources = Crate::default();
    for (path, text) in files {
        sources.add_file(path, text);
    }
    sources.circles().into_iter().collect()
}

#[test]
fn a_circle_is_found_through_reexports() {
    let circles = circles_among(&[
        ("lib.rs", "pub use a::{One as First, Two};"),
        ("a/mod.rs", "pub use self::one::*;"),
        (
            "a/one.rs",
            "use crate::{\n    b::{self, Three},\n};\npub struct One;",
        ),
        ("b.rs", "use std::fmt;\r\nuse crate::First;\r\n"),
    ]);
    assert_eq!(circles, ["a/one.rs -> b.rs -> a/one.rs"]);
}

#[test]
fn a_module_may_use_its_parent_but_not_the_root() {
    let circles = circles_among(&[
        ("lib.rs", "use c::Listed;"),
        ("a/mod.rs", "use self::b::Child;"),
        ("a/b/mod.rs", "use super::Parent;"),
        ("c/mod.rs", "use crate::LIST;"),
    ]);
    assert_eq!(circles, ["c/mod.rs -> lib.rs -> c/mod.rs"]);
}
