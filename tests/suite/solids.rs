//! Simplex from the command line and in the REPL.

use std::fs;

use crate::meshes::{stl_triangles, volume};
use crate::support::{Folder, project};

#[test]
fn the_page_of_built_ins_follows_their_declarations() {
    let mut page = "# Simplex's built-ins\n\nAngles are in degrees. `X` is the element type of a vector.\n\n| Declaration | Meaning |\n|---|---|\n".to_owned();
    for topic in (polyvm_compiler::language_named("simplex").unwrap().topics)() {
        page.extend(topic.usage.map(|usage| {
            format!(
                "| `{usage}` | {} |\n",
                topic.text.replace('\n', " ").replace('|', "\\|")
            )
        }));
    }
    let path = project("docs/simplex-built-ins.md");
    if std::env::var_os("POLYVM_BLESS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == page,
        "run this test with POLYVM_BLESS=1 to rewrite the page"
    );
}

#[test]
fn products_go_to_their_files() {
    let folder = Folder::with(
        "a.s3d",
        "let side = 2.0\nproduce(\"cube\") { brick(side, side, side)  side }\nproduce(\"bar\") { brick(1, 1, 5) }",
    );
    folder.polyvm("run a.s3d -D side=3").ok();
    assert_eq!(
        folder.names(),
        ["a-out-bar.stl", "a-out-cube.stl", "a-out-cube.txt", "a.s3d"]
    );
    assert_eq!(
        (
            volume(&stl_triangles(&folder.read("a-out-cube.stl"))).round(),
            folder.text("a-out-cube.txt")
        ),
        (27.0, "3.0\n".into())
    );

    folder.polyvm("run a.s3d -o both.obj").ok();
    assert_eq!(
        folder
            .text("both.obj")
            .lines()
            .filter(|line| line.starts_with("o "))
            .collect::<Vec<_>>(),
        ["o cube", "o bar"]
    );
    folder.polyvm("run a.s3d --products bar -o one.stl").ok();
    assert_eq!(volume(&stl_triangles(&folder.read("one.stl"))).round(), 5.0);
    folder.polyvm("run a.s3d -D sid=3").fails(2, &["`side`"]);
}

#[test]
fn booleans_do_not_depend_on_the_threads() {
    let holes = "for i in 1->to(30) { sphere(2.0, 24)->move(9, 0, 0)->rotz(12.0 * i) }";
    let folder = Folder::with(
        "a.s3d",
        format!("produce(\"p\") {{ cylinder(1, 10) - union({holes}) }}"),
    );
    let [one, four] = [1, 4].map(|threads| {
        folder
            .polyvm(&format!("run a.s3d --format stl --threads {threads}"))
            .ok()
            .stdout
    });
    assert!(one.len() > 10_000 && one == four);
}

#[test]
#[cfg(target_os = "linux")]
fn cycles_are_collected() {
    let script = "data Node { next: [Node] }
        fun churn(): Int { let i = 0  while (i < 4000000) { let n = #Node([])  n.next := [n]  i := i + 1 }  i }
        produce(\"p\") { print([churn()]) }";
    assert!(
        Folder::with("a.s3d", script)
            .polyvm("run a.s3d --max-memory 100M --format summary")
            .ok()
            .text()
            .contains("4000000")
    );
}

#[test]
fn a_conversation_saves_as_a_script() {
    let folder = Folder::with("unused", "");
    let input = "let n = 2\nfun f(): Int { 1 }\nfun g(): Int { f() * n }\nfun f(): Int { 3 }\nn := 1 / 0\nbrick(g(), 1, 1)\n:save a.s3d\n";
    assert!(
        folder
            .piping("repl --lang simplex", input)
            .text()
            .contains("volume 6,")
    );
    assert_eq!(
        folder.polyvm("run a.s3d --format json").json()["products"][0]["solid"]["volume"],
        6.0
    );
}
