//! Simplex from the command line and in the REPL.

use crate::meshes::{stl_triangles, volume};
use crate::support::Folder;

#[test]
fn products_go_to_their_files() {
    let script = r#"let side = 2.0
        produce("cube") { brick(side, side, side)  side }
        produce("bar") { brick(1, 1, 5) }"#;
    let folder = Folder::with("a.s3d", script);
    let volume_of = |file: &str| volume(&stl_triangles(&folder.read(file))).round();

    folder.polyvm("run a.s3d -D side=3").ok();
    assert_eq!(
        folder.names(),
        ["a-out-bar.stl", "a-out-cube.stl", "a-out-cube.txt", "a.s3d"]
    );
    assert_eq!(volume_of("a-out-cube.stl"), 27.0);
    assert_eq!(folder.text("a-out-cube.txt"), "3.0\n");

    folder.polyvm("run a.s3d -o both.obj").ok();
    let obj = folder.text("both.obj");
    let objects: Vec<_> = obj.lines().filter(|line| line.starts_with("o ")).collect();
    assert_eq!(objects, ["o cube", "o bar"]);

    folder.polyvm("run a.s3d --products bar -o one.stl").ok();
    assert_eq!(volume_of("one.stl"), 5.0);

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

/// The nodes would pass the memory limit if one that refers to itself were never freed.
#[test]
#[cfg(target_os = "linux")]
fn cycles_are_collected() {
    let script = r#"data Node { next: [Node] }
        fun churn(): Int {
            let i = 0
            while (i < 4000000) { let n = #Node([])  n.next := [n]  i := i + 1 }
            i
        }
        produce("p") { print([churn()]) }"#;
    let ran = Folder::with("a.s3d", script)
        .polyvm("run a.s3d --max-memory 100M --format summary")
        .ok();
    assert!(ran.text().contains("4000000"));
}

/// The saved script must have only the second `f`, and leave out the input that failed.
#[test]
fn a_repl_session_saves_as_a_script() {
    let folder = Folder::with("unused", "");
    let input = "let n = 2\n\
                 fun f(): Int { 1 }\n\
                 fun g(): Int { f() * n }\n\
                 fun f(): Int { 3 }\n\
                 n := 1 / 0\n\
                 brick(g(), 1, 1)\n\
                 :save a.s3d\n";
    let session = folder.piping("repl --lang simplex", input);
    assert!(session.text().contains("volume 6,"));

    let scene = folder.polyvm("run a.s3d --format json").json();
    assert_eq!(scene["products"][0]["solid"]["volume"], 6.0);
}
