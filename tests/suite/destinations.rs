//! Outputs as a shell script names them: descriptors, links, and files in awkward places.
#![cfg(unix)]

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::{CommandOutput, Folder, POLYVM};

/// The length of the STL file of one box.
const BOX_STL_BYTES: usize = 84 + 12 * 50;

/// The user and the group that own nothing.
const NOBODY: u32 = 65534;

/// Runs a line of `sh` in the folder, with the command under test as `polyvm`.
fn shell(folder: &Folder, line: &str) -> CommandOutput {
    let script = format!(r#"polyvm() {{ "$0" "$@"; }}; {line}"#);
    let mut command = Command::new("sh");
    command.current_dir(folder.path(""));
    command.env("XDG_STATE_HOME", folder.path(""));
    CommandOutput::of(command.args(["-c", &script, POLYVM]), "")
}

#[test]
fn an_open_descriptor_is_written_where_it_stands() {
    let folder = Folder::with("a.blox", r#"print("chatter"); Display Frame<1, 1, 1>;"#);
    symlink("/dev/stdout", folder.path("link")).unwrap();
    let model = folder.polyvm("run a.blox --format stl").ok().stdout;
    let expected = [b"old\nbefore\n", &model[..], b"after\n"].concat();
    for (path, descriptor) in [("/dev/stdout", 1), ("link", 1), ("/dev/fd/7", 7)] {
        let group = format!(
            "{{ echo before >&{descriptor}; polyvm run a.blox --format stl -o {path}; \
             echo after >&{descriptor}; }}"
        );
        folder.write("log", "old\n");
        shell(&folder, &format!("{group} {descriptor}>> log")).ok();
        assert_eq!(folder.read("log"), expected, "{path}");
        shell(&folder, &format!("{group} {descriptor}> log")).ok();
        assert_eq!(folder.read("log"), expected["old\n".len()..], "{path}");
    }
}

#[test]
fn a_closed_descriptor_is_not_mistaken_for_one_of_our_own_files() {
    let folder = Folder::with("a.es", "box");
    shell(
        &folder,
        "polyvm run a.es -o a.stl -o /dev/fd/3 --format obj 3>&-",
    )
    .fails(2, &["descriptor 3 is not open"]);
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn hard_links_stay_one_file() {
    for old in ["short".to_owned(), "long".repeat(1000)] {
        let folder = Folder::with("a.es", "box");
        folder.write("a.stl", &old);
        fs::hard_link(folder.path("a.stl"), folder.path("twin.stl")).unwrap();
        folder.polyvm("run a.es -o a.stl -o no/b.stl").fails(2, &[]);
        assert_eq!(folder.text("twin.stl"), old);

        folder.polyvm("run a.es -o a.stl").ok();
        let model = folder.polyvm("run a.es --format stl").ok().stdout;
        assert_eq!(folder.read("twin.stl"), model);
        assert_eq!(folder.names(), ["a.es", "a.stl", "twin.stl"]);
    }
}

#[test]
fn a_hard_link_to_an_input_is_not_overwritten() {
    let folder = Folder::with("a.es", "box");
    folder.write("points", "<template/>");
    for input in ["a.es", "points"] {
        let twin = format!("{input}.twin");
        fs::hard_link(folder.path(input), folder.path(&twin)).unwrap();
        folder
            .polyvm(&format!("run a.es --template points -o {twin}"))
            .fails(2, &["overwritten"]);
    }
    assert_eq!(folder.text("a.es"), "box");
    assert_eq!(folder.text("points"), "<template/>");
}

#[test]
fn a_dangling_link_is_followed_and_kept() {
    let folder = Folder::with("a.es", "box");
    fs::create_dir(folder.path("out")).unwrap();
    symlink("out/second.stl", folder.path("first.stl")).unwrap();
    symlink("real.stl", folder.path("out/second.stl")).unwrap();
    folder.polyvm("run a.es -o first.stl").ok();
    assert_eq!(folder.read("out/real.stl").len(), BOX_STL_BYTES);
    assert!(folder.path("first.stl").is_symlink() && folder.path("out/second.stl").is_symlink());

    symlink("loop.stl", folder.path("loop.stl")).unwrap();
    folder
        .polyvm("run a.es -o loop.stl")
        .fails(2, &["`loop.stl`", "circle"]);
}

#[test]
fn a_writable_file_in_a_read_only_folder_is_written() {
    let folder = Folder::with("a.es", "box");
    let set_mode = |name, mode| {
        fs::set_permissions(folder.path(name), Permissions::from_mode(mode)).unwrap();
    };
    for name in ["a.stl", "a.obj"] {
        folder.write(name, "old");
        set_mode(name, 0o666);
    }
    set_mode("a.es", 0o644);

    // No folder is read-only to root, so root runs the command as another user, who may not be
    // able to reach it where it was built.
    let mut command = Command::new(POLYVM);
    if fs::metadata(folder.path("a.es")).unwrap().uid() == 0 {
        shell(&folder, r#"cp "$0" polyvm && chmod 755 polyvm"#).ok();
        command = Command::new(folder.path("polyvm"));
        command.uid(NOBODY).gid(NOBODY);
    }
    command.args("run a.es -o a.stl -o a.obj".split(' '));
    set_mode("", 0o555);
    let ran = CommandOutput::of(command.current_dir(folder.path("")), "");
    set_mode("", 0o700);

    assert!(ran.ok().stderr.contains("`a.obj` has no colours"));
    assert_eq!(folder.read("a.stl").len(), BOX_STL_BYTES);
    assert_eq!(folder.text("a.obj").matches("\nf ").count(), 12);
}

#[test]
fn two_spellings_of_one_output_are_refused() {
    let folder = Folder::with("a.es", "box");
    folder.write("old.stl", "old");
    fs::hard_link(folder.path("old.stl"), folder.path("twin.obj")).unwrap();
    symlink("new.stl", folder.path("link.obj")).unwrap();
    for outputs in [
        "-o new.stl -o ./new.stl",
        "-o new.stl -o link.obj",
        "-o old.stl -o twin.obj",
        "-o - -o /dev/stdout --format stl",
        "-o b.obj -o b.mtl --format json",
    ] {
        folder
            .polyvm(&format!("run a.es {outputs}"))
            .fails(2, &["same file"]);
    }
    assert_eq!(folder.names(), ["a.es", "link.obj", "old.stl", "twin.obj"]);
    assert_eq!(folder.text("old.stl"), "old");
}

#[test]
fn a_file_that_two_options_fill_alike_is_written_once() {
    let products = r#"produce("x") { brick(1, 1, 1) } produce("y") { brick(2, 2, 2) }"#;
    let folder = Folder::with("a.s3d", products);
    let ran = folder.polyvm("run a.s3d --prefix p -o p.stl").ok();
    assert_eq!(ran.stderr.matches("wrote").count(), 2);
    assert_eq!(folder.names(), ["a.s3d", "p-x.stl", "p-y.stl"]);
}

#[test]
fn a_missing_folder_for_temporary_files_is_named() {
    // Both the records of these boxes and their STL are too large to wait in memory.
    let folder = Folder::with("a.es", "70000 * { x 1 } box");
    for output in ["-o a.glb", "-o a.3mf", "--format stl", "--format ply"] {
        shell(
            &folder,
            &format!("export TMPDIR=gone; polyvm run a.es {output}"),
        )
        .fails(2, &["`gone`", "no such folder", "TMPDIR"]);
    }
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn a_limit_on_file_size_leaves_no_temporary_file() {
    let folder = Folder::with("a.es", "sphere");
    shell(&folder, "ulimit -f 1; polyvm run a.es -o a.stl").fails(2, &["`a.stl`", "too large"]);
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
#[cfg(target_os = "linux")]
fn an_error_of_the_system_says_what_failed() {
    let folder = Folder::with("a.blox", "print(1);");
    folder.write("a.es", "box");
    let full = "cannot write to standard output: no space left on device";
    for (line, message) in [
        ("polyvm run a.blox > /dev/full", full),
        ("polyvm run a.es > /dev/full", full),
        (
            "polyvm run . --lang blox",
            "cannot read `.`: is a directory",
        ),
        ("polyvm disasm a.es > /dev/full", full),
        ("polyvm completions bash > /dev/full", full),
        (
            "polyvm repl < .",
            "cannot read standard input: is a directory",
        ),
        (
            "polyvm run a.es -o a.es/a.stl",
            "`a.es/a.stl`: not a directory",
        ),
        ("polyvm run a.es --template b", "`b`: there is no such file"),
    ] {
        let ran = shell(&folder, line).fails(2, &[message]);
        assert!(!ran.stderr.contains("os error"), "{}", ran.stderr);
    }
}
