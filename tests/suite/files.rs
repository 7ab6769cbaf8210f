//! Scripts as people save them, and outputs that survive what goes wrong.

use std::io::Read;
use std::process::{Output, Stdio};

use crate::support::{CommandOutput, Folder};

/// An extension and a script for each language. Each script has a letter that is not ASCII.
const SCRIPTS: [(&str, &str); 5] = [
    ("es", "// café\n2 * { x 1.5 }\nbox\n"),
    ("zomic", "// café\nshort blue +2\nrepeat 2 red -1\n"),
    (
        "s3d",
        "// café\nlet a = 1.5\nproduce(\"p\") { brick(a, 2, 3) }\n",
    ),
    ("geo", "# café\nlet A, B = Point();\nAB = 1.5;\n"),
    ("blox", "// café\nfloat a = 1.5;\nDisplay Frame<1, 2, 3>;\n"),
];

/// `text` as various editors would save it: in other encodings, with other line ends, and with
/// non-breaking spaces.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |unit_bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(unit_bytes)
            .collect()
    };
    let texts = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().into(),
        text.replace(' ', "\u{a0}"),
    ];
    let windows_1252 = text
        .replace(' ', "\u{a0}")
        .chars()
        .map(|letter| letter as u8)
        .collect();
    texts
        .into_iter()
        .map(String::into_bytes)
        .chain([
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            windows_1252,
        ])
        .collect()
}

#[test]
fn every_way_of_saving_gives_the_same_scene() {
    for (extension, text) in SCRIPTS {
        let name = format!("mon modèle.{}", extension.to_uppercase());
        let scene = |bytes: &[u8]| {
            CommandOutput::of(
                Folder::with(&name, bytes)
                    .command("run --format json")
                    .arg(&name),
                "",
            )
            .json()
        };
        let clean = scene(text.as_bytes());
        for bytes in as_saved(text) {
            assert_eq!(scene(&bytes), clean, "{extension}: {bytes:?}");
        }
    }
}

#[test]
fn included_and_imported_files_are_decoded_too() {
    for (main, text, (extension, inner)) in [
        ("a.es", "#include \"b.es\"", SCRIPTS[0]),
        (
            "a.s3d",
            "import \"b.blox\" as b produce(\"p\") { b::solid() }",
            SCRIPTS[4],
        ),
    ] {
        let folder = Folder::with(main, text);
        let scene = |bytes: &[u8]| {
            folder.write(&format!("b.{extension}"), bytes);
            folder.polyvm(&format!("run {main} --format json")).json()
        };
        let clean = scene(inner.as_bytes());
        for bytes in as_saved(inner) {
            assert_eq!(scene(&bytes), clean);
        }
    }
}

#[test]
fn a_word_processor_is_named_as_the_cause() {
    let slips = [
        ("a.es", "{ x −1 } box", "minus"),
        ("a.zomic", "blue −1", "minus"),
        ("a.s3d", "let a = −1", "minus"),
        ("a.geo", "let a = −1;", "minus"),
        ("a.blox", "int a = −1;", "minus"),
        ("a.es", "“box”", "curly"),
        ("a.s3d", "let a = “b”", "curly"),
        ("a.geo", "let A [label = “b”] = Point();", "curly"),
        ("a.blox", "print(“b”);", "curly"),
        ("a.es", "{ x 1,5 } box", "comma"),
        ("a.s3d", "let a = 1,5", "comma"),
        ("a.blox", "float a = 1,5;", "comma"),
        ("a.es", "\x1b[32mbox", "colour code"),
    ];
    for (name, text, cause) in slips {
        Folder::with(name, text)
            .polyvm(&format!("check {name}"))
            .fails(1, &[&format!("{name}:1"), cause]);
    }
}

#[test]
fn a_failed_run_leaves_the_earlier_output() {
    let folder = Folder::with(
        "a.es",
        "set maxobjects 2000000000 40000 * { x 1 } r rule r { 40000 * { y 1 } box }",
    );
    folder.write("a.stl", "earlier");
    folder
        .polyvm("run a.es -o a.stl --timeout 0.2")
        .fails(1, &["--timeout"]);
    assert_eq!(folder.names(), ["a.es", "a.stl"]);
    assert_eq!(folder.text("a.stl"), "earlier");
}

#[test]
fn an_output_never_replaces_its_script() {
    let folder = Folder::with("a.txt", "let A = Point();");
    folder
        .polyvm("run a.txt --lang geoscript -o ./a.txt")
        .fails(2, &["a.txt"]);
    assert_eq!(folder.text("a.txt"), "let A = Point();");
}

#[test]
fn a_products_name_stays_in_the_folder() {
    let folder = Folder::with("a.s3d", "produce(\"/../../up\") { 1 }");
    folder.polyvm("run a.s3d").ok();
    let names = folder.names();
    assert!(
        names.len() == 2 && names[0].starts_with("a-out-") && !names[0].contains('/'),
        "{names:?}"
    );
}

/// Runs `polyvm`, and closes its standard output after one byte, as `head` would.
fn run_into_closed_pipe(folder: &Folder, args: &str) -> Output {
    let mut command = folder.command(args);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for (name, text, args) in [
        ("a.es", "90000 * { x 1 } box", "--format obj"),
        ("a.blox", "while (true) print(1);", ""),
    ] {
        let folder = Folder::with(name, text);
        let output = run_into_closed_pipe(&folder, &format!("run {name} {args}"));
        assert_eq!(output.status.code(), Some(0), "{name}");
        assert_eq!(output.stderr, b"", "{name}");
    }
}

#[test]
fn a_closed_pipe_fails_a_run_that_was_to_write_a_file() {
    let folder = Folder::with("a.es", "90000 * { x 1 } box");
    let output = run_into_closed_pipe(&folder, "run a.es --format obj -o - -o a.stl");
    assert_eq!(output.status.code(), Some(141));
    assert_eq!(output.stderr, b"");
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
#[cfg(unix)]
fn a_signal_leaves_the_earlier_output_and_no_other_file() {
    use std::os::unix::process::ExitStatusExt;

    let shell = |line: &str| {
        std::process::Command::new("sh")
            .args(["-c", line])
            .status()
            .unwrap()
    };
    let is_under_nohup = shell("kill -HUP $$").success();
    let hang_up = (!is_under_nohup).then_some(("HUP", 1));
    for (signal, number) in [("INT", 2), ("TERM", 15)].into_iter().chain(hang_up) {
        let folder = Folder::with("a.blox", "print(1); while (true) {}");
        folder.write("a.stl", "earlier");
        let mut child = folder
            .command("run a.blox -o a.stl --timeout 60")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        shell(&format!("kill -{signal} {}", child.id()));
        // Only a death by the signal makes a shell leave its loop.
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(folder.names(), ["a.blox", "a.stl"]);
        assert_eq!(folder.text("a.stl"), "earlier");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn no_output_is_replaced_unless_all_can_be() {
    for args in ["", "--solid"] {
        let folder = Folder::with("a.es", "box");
        folder.write("a.json", "earlier");
        folder
            .polyvm(&format!(
                "run a.es -o a.json -o /dev/full --format stl {args}"
            ))
            .fails(2, &["/dev/full"]);
        assert_eq!(folder.text("a.json"), "earlier");
    }
}

#[test]
fn neither_a_contact_sheet_nor_a_saved_script_replaces_a_source() {
    let folder = Folder::with("a.es", "box");
    folder
        .polyvm("run a.es --seeds 1..2 --size 20x10 --format png -o a.es")
        .fails(2, &["overwritten"]);
    let ran = folder.piping("repl a.es", ":undo\n:save a.es\n").ok();
    assert!(ran.stderr.contains("overwritten"));
    assert_eq!(folder.text("a.es"), "box");
    folder.piping("repl a.es", "sphere\n:save a.es\n").ok();
    assert_eq!(folder.text("a.es"), "box\nsphere\n");
}
