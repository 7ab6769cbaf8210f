//! `#shape NAME "FILE"`: a primitive whose mesh comes from a file, or from a Simplex product.

use std::path::Path;
use std::sync::Arc;

use glam::DVec3;
use hashbrown::HashMap;
use polyvm_runtime::assets::{MeshFormat, read_file};
use polyvm_runtime::geometry::Shape;
use polyvm_runtime::text::listed;
use polyvm_runtime::{Mesh, ModelKind, Scene};
use polyvm_vm::Span;
use rpds::RedBlackTreeMapSync;

use super::mistakes::Mistakes;
use crate::codegen::Compiled;
use crate::language::{Compilation, Language, Options, Script};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

/// The shapes of a script by name, each with the place of its `#shape` line.
#[derive(Clone, Default)]
pub(super) struct Shapes(RedBlackTreeMapSync<String, (Arc<Shape>, Span)>);

impl Shapes {
    pub fn get(&self, name: &str) -> Option<Arc<Shape>> {
        self.0.get(name).map(|(shape, _)| shape.clone())
    }

    pub fn span_of(&self, name: &str) -> Option<Span> {
        self.0.get(name).map(|&(_, span)| span)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn insert(&mut self, shape: Shape, span: Span) {
        self.0
            .insert_mut(shape.name.clone(), (Arc::new(shape), span));
    }
}

/// Loads the shapes of one input. A line may be repeated, as it is if a file is included twice,
/// but two lines may not give one name different shapes.
pub(super) fn load_all(
    directives: &[ShapeDirective],
    cx: &mut Compilation<'_>,
    mistakes: &mut Mistakes,
) -> Vec<(Shape, Span)> {
    let mut seen = HashMap::new();
    let mut shapes = Vec::new();
    for directive in directives {
        let path = cx.sources.beside(directive.span, &directive.file);
        let source = (
            path.canonicalize().ok(),
            &directive.product,
            directive.is_raw,
        );
        match seen.insert(&directive.name, (source.clone(), directive.span)) {
            None => match directive.load(&path, cx) {
                Ok(shape) => shapes.push((shape, directive.span)),
                Err(errors) => {
                    errors.into_iter().for_each(|error| mistakes.report(error));
                    mistakes.doubt(&directive.name);
                }
            },
            Some((earlier, _)) if earlier == source => {}
            Some((_, span)) => {
                let message = format!("there is already a shape `{}`", directive.name);
                let error = Diagnostic::error(directive.span, message);
                mistakes.report(error.also(span, "it is defined here"));
            }
        }
    }
    shapes
}

/// The mesh of a script that is only checked. Any mesh will do, since nothing is built of it.
fn stand_in() -> Mesh {
    Mesh {
        vertices: DVec3::AXES.to_vec(),
        triangles: vec![[0, 1, 2]],
        ..Mesh::default()
    }
}

/// One `#shape` line.
#[derive(Clone)]
pub(super) struct ShapeDirective {
    /// In lower case, as all names are.
    name: String,
    file: String,
    /// Which of a Simplex file's products to take.
    product: Option<String>,
    is_raw: bool,
    span: Span,
}

/// Splits `"text" rest` into the text and the rest.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let (inside, rest) = text.strip_prefix('"')?.split_once('"')?;
    Some((inside, rest.trim_start()))
}

fn is_name(word: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || "_-".contains(c);
    word.starts_with(|c: char| c.is_alphabetic() || c == '_') && word.chars().all(is_allowed)
}

impl ShapeDirective {
    /// Reads what follows `#shape` in the line at `span`.
    pub fn parse(text: &str, span: Span) -> Result<Self, Diagnostic> {
        let error = |problem: &str| {
            let form =
                "write `#shape NAME \"FILE\"`; a product's name in quotes and `raw` may follow";
            Diagnostic::error(span, problem).help(form)
        };
        let text = text.trim_start();
        let (name, rest) = text.split_at(text.find([' ', '\t', '"']).unwrap_or(text.len()));
        if !is_name(name) {
            return Err(error("`#shape` needs a name that starts with a letter"));
        }
        let (file, rest) = quoted(rest.trim_start())
            .ok_or_else(|| error("`#shape` needs a path in straight double quotes"))?;
        let (product, rest) = quoted(rest).map_or((None, rest), |(it, rest)| (Some(it), rest));

        let before_comment = &rest[..rest.find('/').unwrap_or(rest.len())];
        let is_raw = match &*before_comment.trim_end().to_ascii_lowercase() {
            "" => false,
            "raw" => true,
            _ => return Err(error("only `raw` may end a `#shape` line")),
        };
        Ok(Self {
            name: name.to_lowercase(),
            file: file.to_owned(),
            product: product.map(str::to_owned),
            is_raw,
            span,
        })
    }

    /// Reads the file, or runs it if it is a script.
    fn load(&self, path: &Path, cx: &mut Compilation<'_>) -> Result<Shape, Vec<Diagnostic>> {
        let mut languages = cx.languages.iter();
        let mesh = match languages.find(|it| it.owns(path) && it.model_kind == ModelKind::Solids) {
            Some(language) if cx.options.checks_only => {
                self.compile(language, path, cx)?;
                Ok(stand_in())
            }
            Some(language) => self.pick_product(&self.run(language, path, cx)?),
            None => {
                cx.sources.depend_on(path);
                self.read_mesh(path, cx.sources)
            }
        };
        let shape = mesh.and_then(|mesh| Ok(Shape::of_mesh(&self.name, mesh, self.is_raw)?));
        shape.map_err(|cause| self.error(&cause).into())
    }

    fn error(&self, cause: &str) -> Diagnostic {
        let file = self.file.escape_debug();
        Diagnostic::error(
            self.span,
            format!("cannot make a shape of `{file}`: {cause}"),
        )
    }

    fn read_mesh(&self, path: &Path, sources: &Sources) -> Result<Mesh, String> {
        let format =
            MeshFormat::of(path).ok_or("its name must end in `.obj`, `.stl`, `.3mf` or `.s3d`")?;
        if self.product.is_some() {
            return Err("only a Simplex file has products to choose from".to_owned());
        }
        sources.read_asset(path, || format.read(&read_file(path)?))
    }

    /// Compiles a script by itself, with the same seed and frame but none of the other options.
    fn compile(
        &self,
        language: &Language,
        path: &Path,
        cx: &mut Compilation<'_>,
    ) -> Result<(Box<dyn Script>, Compiled, FileId), Vec<Diagnostic>> {
        if cx.sources.leads_to(path, self.span) {
            return Err(self.error("it imports this script in turn").into());
        }
        let file = cx.sources.include(path, self.span);
        let file = file.map_err(|error| self.error(&error.to_string()))?;

        let options = Options {
            seed: cx.options.seed,
            frame: cx.options.frame,
            frames: cx.options.frames,
            dialect: cx.options.dialect,
            in_order: cx.options.checks_only,
            checks_only: cx.options.checks_only,
            ..Options::default()
        };
        let mut script = (language.open)(&options);
        let mut inner = Compilation::new(cx.sources, &options, cx.languages);
        inner.runner = cx.runner;
        let compiled = script.compile(&mut inner, file);
        cx.warnings.append(&mut inner.warnings);
        Ok((script, compiled?, file))
    }

    /// Compiles and runs a script.
    fn run(
        &self,
        language: &Language,
        path: &Path,
        cx: &mut Compilation<'_>,
    ) -> Result<Scene, Vec<Diagnostic>> {
        let runner = cx
            .runner
            .ok_or_else(|| self.error("no script can be run here"))?;
        let (mut script, compiled, file) = self.compile(language, path, cx)?;
        let outcome = runner.run(&mut *script, compiled);
        outcome.map_err(|error| error.or_in(cx.sources, file))?;
        Ok(script.scene())
    }

    /// The product that the line names. Otherwise the only solid one, or that of the shape's name.
    fn pick_product(&self, scene: &Scene) -> Result<Mesh, String> {
        let products = scene.products().iter();
        let solids: Vec<_> = products
            .filter_map(|product| Some((&product.name, product.solid.as_ref()?)))
            .collect();
        let chosen = solids.iter().find(|(name, _)| match &self.product {
            Some(wanted) => *name == wanted,
            None => solids.len() == 1 || name.to_lowercase() == self.name,
        });
        if let Some((_, solid)) = chosen {
            return Ok(solid.mesh());
        }
        if solids.is_empty() {
            return Err("it produces no solid".to_owned());
        }
        let names: Vec<_> = solids.iter().map(|(name, _)| format!("{name:?}")).collect();
        Err(format!(
            "name its product after the path: {}",
            listed(&names, "or")
        ))
    }
}
