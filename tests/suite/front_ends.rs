//! What the front ends do with inputs that are too large, or too unusual, for a script in
//! `tests/scripts`.

use polyvm_compiler::{Compilation, LANGUAGES, Options, Sources, language_named};

use crate::support::Folder;

#[test]
fn a_value_is_written_out_to_the_limit_of_its_depth() {
    let script = "let levels = 1
        fun nested(): Any { let value: Any = 1  for i in 1->to(levels) { value := [value] }  \
        value }
        produce(\"p\") { print([nested()])->length() }";
    let folder = Folder::with("a.s3d", script);
    assert_eq!(
        folder
            .polyvm("run a.s3d --format json -D levels=250000")
            .json()["products"][0]["text"],
        "500001\n"
    );
    folder
        .polyvm("run a.s3d --format json -D levels=1000000")
        .fails(1, &["a.s3d:3", "limit of 250,000"]);
}

#[test]
fn unknown_names_in_options_are_usage_errors() {
    let is_usage = |text: &str, options: Options| {
        let mut sources = Sources::default();
        let file = sources.add("a.s3d", text.as_bytes()).unwrap();
        let mut script = (language_named("simplex").unwrap().open)(&options);
        let mut compilation = Compilation::new(&mut sources, &options, LANGUAGES);
        let errors = script.compile(&mut compilation, file).err().unwrap();
        errors[0].is_usage()
    };
    assert!(is_usage(
        "let a = 1",
        Options {
            defines: vec![("b".into(), "2".into())],
            ..Options::default()
        }
    ));
    assert!(is_usage(
        "let a = 1",
        Options {
            products: Some(vec!["p".into()]),
            ..Options::default()
        }
    ));
    assert!(!is_usage("let a = b", Options::default()));
}

#[test]
fn a_choice_of_products_does_not_hinder_later_repl_inputs() {
    let folder = Folder::with("two.s3d", "produce(\"a\") { 1 } produce(\"b\") { 2 }");
    folder.write("more.s3d", "let n = 2");
    let ran = folder
        .piping("repl two.s3d --products a", ":load more.s3d\nn + 1\n")
        .ok();
    assert!(
        ran.text().contains("3 : Int") && !ran.stderr.contains("error"),
        "{ran:?}"
    );
}

#[test]
fn each_bracket_is_one_level_of_nesting() {
    // Each is a file name, a script with `@` for the nest, and the nest's start, middle and end.
    let forms = [
        ("a.s3d", "let a = @", "(", "1", ")"),
        ("a.s3d", "let a = @", "if (true) ", "1", " else 2"),
        (
            "a.s3d",
            "fun f(n: Int): Int { n } let a = @",
            "f(",
            "1",
            ")",
        ),
        ("a.geo", "let a = @;", "(", "1", ")"),
        ("a.geo", "let a = @;", "-abs(", "1", ")^1"),
        ("a.blox", "@;", "(", "1", ")"),
        ("a.s3d", "let a = @", "(1) + ", "1", ""),
        ("a.geo", "let a = @;", "(1) + ", "1", ""),
        ("a.blox", "@;", "(1) + ", "1", ""),
        ("a.blox", "int f(int n) { return n; } @;", "f(", "1", ")"),
        ("a.blox", "int a[1]; @;", "a[", "0", "]"),
        ("a.blox", "@", "{", ";", "}"),
        ("a.zomic", "@", "{", "red 0", "}"),
    ];
    for (name, script, open, inner, close) in forms {
        let run = |levels: usize| {
            let nested = [&open.repeat(levels), inner, &close.repeat(levels)].concat();
            Folder::with(name, script.replace('@', &nested))
                .polyvm(&format!("run {name} --format summary"))
        };
        run(9_995).ok();
        run(10_001).fails(1, &["limit of 10000"]);
    }
}

#[test]
fn shapes_count_as_nesting() {
    let script = format!(
        "{}1{};",
        "Frame<1,1,".repeat(200_000),
        ">.x".repeat(200_000)
    );
    Folder::with("a.blox", script)
        .polyvm("run a.blox")
        .fails(1, &["limit of 10000"]);
}

#[test]
fn a_chain_adds_to_the_depth_of_its_first_operand() {
    let sum = (0..3).fold("1".to_owned(), |inner, _| {
        format!("({inner}{})", "+1".repeat(4_000))
    });
    for (name, script) in [
        ("a.s3d", "let a = @"),
        ("a.geo", "let a = @;"),
        ("a.blox", "@;"),
    ] {
        Folder::with(name, script.replace('@', &sum))
            .polyvm(&format!("run {name}"))
            .fails(1, &["limit of 10000"]);
    }
}
