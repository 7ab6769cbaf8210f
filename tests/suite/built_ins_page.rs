//! Writes `docs/simplex-built-ins.md` from the declarations of the built-ins, and checks that the
//! page is up to date.

use std::fs;

use polyvm_compiler::{Topic, language_named};

use crate::support::project;

const INTRODUCTION: &str = "# Simplex's built-ins

Lengths are in millimetres and angles in degrees; z is up. `a->f(b)` calls the method `f` of `a`.
A shape never changes: each of its methods gives a new one. In the REPL, `:help NAME` shows each
built-in with an example, and [the guide](simplex-modelling.md) has more on text, imports, sweeps
and distance fields.
";

/// A section of the page.
struct Subject {
    title: &'static str,
    introduction: &'static str,
    /// The names of its built-ins, in order. `Type->` stands for the methods of that type that no
    /// earlier name has taken.
    names: &'static str,
}

const SUBJECTS: &[Subject] = &[
    Subject {
        title: "Making solids",
        introduction: "Round shapes are made of flat sides, or *facets*. Where `facets` is left \
            out or 0, there is about one a millimetre, from 4 to 36, unless `--detail` sets the \
            number. `cuboid` and `brick` are two names for one function, as are `sphere` and \
            `ovoid`.",
        names: "brick rounded_brick cylinder ovoid tetrahedron thread polyhedron surface sdf",
    },
    Subject {
        title: "Joining and cutting solids",
        introduction: "",
        names: "Solid->plus union Solid->minus Solid->intersect Solid->split Solid->split_by_plane \
            Solid->decompose hull Solid->hull Solid->minkowski",
    },
    Subject {
        title: "Moving and bending solids",
        introduction: "",
        names: "Solid->move Solid->up Solid->down Solid->left Solid->right Solid->forward \
            Solid->forwards Solid->backward Solid->backwards Solid->rotate Solid->rotx Solid->roty \
            Solid->rotz Solid->scale Solid->mirror Solid->transform Solid->warp",
    },
    Subject {
        title: "Smoothing solids",
        introduction: "",
        names: "Solid->refine Solid->refine_to_length Solid->smooth_out Solid->normals \
            Solid->smooth_by_normals",
    },
    Subject {
        title: "Making flat shapes and text",
        introduction: "A `Slice` is a flat shape in the xy plane, which may have holes and \
            separate pieces. A `Polygon` is just one outline.",
        names: "rectangle circle oval triangle polygon polygon_to_slice Polygon-> polygons_hull \
            text text_cross_section FillNonZero FillEvenOdd FillPositive FillNegative",
    },
    Subject {
        title: "Changing flat shapes",
        introduction: "",
        names: "Slice->plus cross_section_compose Slice->minus Slice->intersect Slice->move \
            Slice->rotate Slice->scale Slice->mirror Slice->offset JoinRound JoinSquare JoinMiter \
            Slice->hull batch_hull Slice->simplify Slice->decompose Slice->to_polygons",
    },
    Subject {
        title: "From flat to solid and back",
        introduction: "",
        names: "Slice->extrude Slice->revolve Slice->sweep loft Solid->slice Solid->slices \
            Solid->project",
    },
    Subject {
        title: "Colours and materials",
        introduction: "",
        names: "Solid->color Solid->set_material rgb rgba red green blue yellow purple aqua white \
            black RGBA-> material Material-> smooth_gray smooth_blue smooth_green smooth_aqua \
            rough_gray rough_blue rough_green rough_aqua metal_gray metal_blue metal_green \
            metal_aqua metal_gold",
    },
    Subject {
        title: "Measuring",
        introduction: "",
        names: "Solid-> Slice-> Box BoundingBox-> bounding_rect BoundingRect->",
    },
    Subject {
        title: "Points and directions",
        introduction: "",
        names: "v3 zero_v3 unit_v3 Vec3-> v2 zero_v2 Vec2->",
    },
    Subject {
        title: "Lists",
        introduction: "Simplex calls a list a vector. `X` is the type of its elements, and `Y` \
            any other type.",
        names: "Int->to Float->to [X]->",
    },
    Subject {
        title: "Strings, printing and checks",
        introduction: "",
        names: "print assert str Int->to_string Float->to_string String-> Boolean-> none",
    },
    Subject {
        title: "Numbers",
        introduction: "An `Int` is a whole number. It becomes a `Float` wherever one is needed, so \
            it has the methods of `Float` too.",
        names: "pi sin cos tan asin acos atan atan2 sqrt pow exp ln abs min max round floor ceil \
            MAXINT MININT Int-> Float->",
    },
];

/// Whether `name`, from a subject's list, stands for the built-in that has this declaration.
fn is_named(declaration: &str, name: &str) -> bool {
    let rest = declaration.strip_prefix(name);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('(') || name.ends_with("->"))
}

/// The row for a built-in, with its declaration once for each of its names.
fn row(declaration: &str, topic: &Topic) -> String {
    let spelled = |word: &&str| format!("`{}`", declaration.replacen(topic.words[0], word, 1));
    let spellings: Vec<_> = topic.words.iter().map(spelled).collect();
    let meaning = topic.text.replace('\n', " ").replace('|', "\\|");
    format!("| {} | {meaning} |\n", spellings.join("<br>"))
}

fn page() -> String {
    let topics = (language_named("simplex").unwrap().topics)();
    // The topics for keywords have no declaration.
    let mut unlisted: Vec<_> = topics
        .iter()
        .filter_map(|topic| Some((topic.usage.as_deref()?, topic)))
        .collect();

    let mut contents = String::new();
    let mut sections = String::new();
    for Subject {
        title,
        introduction,
        names,
    } in SUBJECTS
    {
        let anchor = title.to_lowercase().replace(',', "").replace(' ', "-");
        contents += &format!("- [{title}](#{anchor})\n");
        sections += &format!("\n## {title}\n\n");
        if !introduction.is_empty() {
            sections += &format!("{introduction}\n\n");
        }
        sections += "| Declaration | What it does |\n|---|---|\n";
        for name in names.split(' ') {
            for (declaration, topic) in unlisted.extract_if(.., |(it, _)| is_named(it, name)) {
                sections += &row(declaration, topic);
            }
        }
    }
    assert!(unlisted.is_empty(), "add these to a subject: {unlisted:?}");
    format!("{INTRODUCTION}\n{contents}{sections}")
}

#[test]
fn the_page_of_built_ins_follows_their_declarations() {
    let page = page();
    let path = project("docs/simplex-built-ins.md");
    if std::env::var_os("POLYVM_BLESS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == page,
        "run this test with POLYVM_BLESS=1 to rewrite the page"
    );
}
