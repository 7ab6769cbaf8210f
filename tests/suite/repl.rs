//! The REPL, through a pipe, and as the manual shows it.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;

use polyvm_compiler::{LANGUAGES, Language};
use serde_json::{Value, json};

use crate::support::{Folder, files_under, project};

fn last_json(folder: &Folder, input: &str) -> Value {
    serde_json::from_str(
        folder
            .piping("repl --lang zomic", input)
            .ok()
            .text()
            .lines()
            .last()
            .unwrap(),
    )
    .unwrap()
}

#[test]
fn the_state_is_exact() {
    let input = "size 0 blue +2\nrepeat 1 {\n size 0 half blue +0\n}\nscale 2 move\nreflect through center\n:state json\n";
    let ([one, zero], folder) = ([[-1, 0, 1], [0, 0, 1]], Folder::with("unused", ""));
    let orientation = [one, zero, zero, zero, one, zero, zero, zero, one];
    let wanted = json!({"location": [[5, 0, 2], [0, 1, 2], [-1, 1, 2]], "orientation": orientation, "scale": [1, 1, 1], "build": false});
    assert_eq!(last_json(&folder, input), wanted);
    // Out beyond 64 bits in one input, and back in the next.
    assert_eq!(
        last_json(
            &folder,
            "repeat 200 scale 1\nblue 2\nblue -2 scale -200\nsize 0 blue 2\n:state json"
        )["location"][0],
        json!([2, 0, 1])
    );
}

#[test]
fn errors_and_undo_leave_no_trace() {
    let folder = Folder::with("unused", "");
    let detour = "symmetry red 1\nblue 3 rotate around red 0 size 2000000000 red 0\nblue 99\nscale 3\n:undo 2\n";
    let ran = folder
        .piping(
            "",
            &format!(
                "blue 0\n{detour}red 1\n:export a.json\n:reset\nblue 0 red 1\n:export b.json\n"
            ),
        )
        .ok();
    assert!(
        ran.stderr.contains("limit") && ran.stderr.contains("no blue axis 99"),
        "{}",
        ran.stderr
    );
    assert_eq!(folder.text("a.json"), folder.text("b.json"));
}

#[test]
fn each_language_keeps_its_state() {
    let ran = Folder::with("unused", "")
        .piping(
            "",
            "blue 0\n:lang eisenscript\nbox box\n:lang zomic\n:state\n:lang es\n:state\n",
        )
        .ok();
    assert!(
        ran.text().contains("2 balls and 1 strut\n")
            && ran.text().contains("model       2 instances"),
        "{}",
        ran.text()
    );
}

#[test]
fn a_saved_script_builds_what_was_typed_last() {
    let folder = Folder::with("unused", "");
    let input = "rule top { b1 }\nrule b1 { box }\nnonsense\nrule b1 { sphere sphere }\n3 * { x 1 } top\n:save a.es\n:export a.stl\n";
    assert!(
        folder
            .piping("repl --lang eisenscript", input)
            .ok()
            .text()
            .contains("built 6 instances")
    );
    folder.polyvm("run a.es -o b.stl").ok();
    assert!(folder.read("a.stl") == folder.read("b.stl"));
}

#[test]
fn the_debugger_shows_who_queued_a_call() {
    let folder = Folder::with(
        "a.es",
        "{ x 2 color random } outer\nrule outer { { s 0.5 rz 30 } inner }\nrule inner {\n  box\n}",
    );
    let ran = folder
        .piping(
            "",
            ":break 4\n:debug a.es\n:stack\n:state\n:abort\n:state\n",
        )
        .ok();
    for part in [
        "#0 a.es:4:3 in inner",
        "#1 a.es:2:14 in outer",
        "#2 a.es:1:1",
        "(2.5, 0.5, 0.5)",
        "rz 30",
        "depth     2",
        "no instances",
    ] {
        assert!(ran.text().contains(part), "no `{part}` in {}", ran.text());
    }
    assert!(
        !folder
            .polyvm("disasm a.es")
            .ok()
            .text()
            .contains("Statement"),
        "a plain run pays nothing for debugging"
    );
}

#[test]
fn every_example_in_the_help_runs() {
    for language in LANGUAGES {
        for topic in (language.topics)() {
            let input = format!("{}\n", topic.example);
            let ran = Folder::with("unused", "")
                .piping(&format!("repl --lang {}", language.name), &input)
                .ok();
            assert!(
                !topic.text.is_empty() && !topic.example.is_empty(),
                "{:?} needs more help",
                topic.words
            );
            assert!(!ran.stderr.contains("error"), "{input}{}", ran.stderr);
        }
    }
}

/// Types the inputs of a transcript, and returns all that comes back and all that should.
fn replay(transcript: &str) -> (String, String) {
    let (mut input, mut expected, mut open) =
        (String::new(), String::new(), None::<(&Language, String)>);
    for line in transcript.lines() {
        let prompted = line.split_once("> ").filter(|(prompt, _)| {
            *prompt == "debug" || polyvm_compiler::language_named(prompt).is_some()
        });
        let (language, typed) = match (open.take(), prompted) {
            (Some((language, so_far)), _) => (Some(language), so_far + line + "\n"),
            (None, Some((prompt, typed))) => (
                polyvm_compiler::language_named(prompt),
                format!("{typed}\n"),
            ),
            (None, None) => {
                expected += &format!("{line}\n");
                continue;
            }
        };
        match language
            .filter(|language| !typed.starts_with(':') && (language.is_unfinished)(&typed))
        {
            Some(language) => open = Some((language, typed)),
            None => input += &typed,
        }
    }
    let folder = Folder::with("unused", "");
    fs::create_dir(folder.path("examples")).unwrap();
    for example in files_under(&project("examples")) {
        fs::copy(
            &example,
            folder.path("examples").join(example.file_name().unwrap()),
        )
        .unwrap();
    }
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut command = folder.command(&format!(
        "repl --lang {}",
        transcript.split_once('>').unwrap().0
    ));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    drop(command);
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let mut output = String::new();
    reader.read_to_string(&mut output).unwrap();
    assert!(child.wait().unwrap().success());
    (output, expected)
}

#[test]
fn the_transcripts_in_the_manual_are_true() {
    let pages = files_under(&project("docs"))
        .into_iter()
        .chain([project("README.md")]);
    let pages: Vec<_> = pages
        .filter(|path| path.extension().unwrap() == "md")
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let transcripts: Vec<_> = pages
        .iter()
        .flat_map(|page| page.split("```repl\n").skip(1))
        .collect();
    assert!(transcripts.len() >= 3);
    for transcript in transcripts {
        let (output, expected) = replay(transcript.split("```").next().unwrap());
        assert!(
            output == expected,
            "the manual says:\n{expected}\nbut the REPL says:\n{output}"
        );
    }
}

#[test]
fn a_piped_else_may_start_its_line() {
    let ran = Folder::with("unused", "").piping(
        "repl --lang blox",
        "if (1) {\nprint(1);\n}\nelse {\nprint(2);\n}\nif (1) print(3);\nprint(4);\n",
    );
    assert_eq!((ran.text(), ran.stderr.as_str()), ("1\n3\n4\n", ""));
}

#[test]
fn a_saved_script_finds_the_imports_of_a_loaded_one() {
    let folder = Folder::with("unused", "");
    fs::create_dir(folder.path("sub")).unwrap();
    folder.write("sub/lib.s3d", "let n = 7");
    folder.write(
        "sub/main.s3d",
        "import \"lib.s3d\" as lib produce(\"p\") { lib::n }",
    );
    folder
        .piping("repl --lang simplex", ":load sub/main.s3d\n:save a.s3d\n")
        .ok();
    assert_eq!(
        folder.polyvm("run a.s3d --format json").json()["products"][0]["text"],
        "7\n"
    );
}

#[test]
fn saving_says_when_the_script_needs_more() {
    let folder = Folder::with("unused", "");
    let said = folder
        .piping(
            "repl --lang simplex",
            "let x = 1\nlet y = x * 2\nlet x = true\n:save a.s3d\n",
        )
        .ok()
        .stderr;
    assert!(
        said.contains("does not compile") && said.contains("a.s3d:1"),
        "{said}"
    );
    assert!(
        folder
            .piping("repl --lang es", ":seed 7\nbox\n:save a.es\n")
            .ok()
            .stderr
            .contains("--seed 7")
    );
}

#[test]
fn lang_overrules_the_name_of_the_first_file() {
    let ran = Folder::with("a.zomic", "native_1 rule native_1 { box }")
        .piping("repl a.zomic --lang es", ":dis native_1");
    assert!(ran.ok().text().contains("function native_1("));
}
