//! Structure Synth's templates, which `--template` fills in.

use crate::support::Folder;

const TEMPLATE: &str = r#"<template name="Test" runAfter="touch ran">
  <description>Any <b>markup</b></description>
  <primitive name="begin">{width} {fov} {BG256} {CamPosZ} {CamRightX} {CamColumnMatrix}|</primitive>
  <substitution name="box">
    <![CDATA[{ {uid} <{povmatrix}> {r} {oneminusalpha} {unknown} }|]]>
  </substitution>
  <primitive name="sphere" type="shiny">{uid} {cy} {rad} &amp;|</primitive>
  <primitive name="template" type="open">(</primitive>
  <primitive name="end">.</primitive>
</template>"#;

#[test]
fn a_template_is_filled_in_order() {
    let script = "set background #0f0 template::open { x 2 a 0.25 } box \
                  { y 1 s 3 } sphere::shiny sphere sphere";
    let folder = Folder::with("a.es", script);
    folder.write("t.xml", TEMPLATE);
    let ran = folder
        .polyvm("run a.es --template t.xml --size 200x100 -o a.pov -o a.stl")
        .ok();
    assert_eq!(
        folder.text("a.pov"),
        "200 58 255 37.5 -1 1 0 0 0 0 1 0 0 0 0 1 37.5 0.0 0.0 0.0 1.0|\
         ({ Box0 <1, 0, 0, 0, 1, 0, 0, 0, 1, 2, 0, 0> 1 0.75 {unknown} }|Sphere1 1.5 1.5 &|."
    );
    assert_eq!(ran.stderr.matches("no entry `sphere`").count(), 1);
    assert_eq!(folder.names(), ["a.es", "a.pov", "a.stl", "t.xml"]);
}

#[test]
fn a_bad_template_is_refused_with_its_place() {
    let folder = Folder::with("a.es", "box");
    folder.write(
        "t.xml",
        "<template>\n<primitive>text</primitive></template>",
    );
    folder
        .polyvm("run a.es --template t.xml")
        .fails(2, &["t.xml:2:", "needs a `name`"]);
    folder
        .polyvm("run a.es --template t.xml -o t.xml")
        .fails(2, &["not be overwritten"]);
    folder
        .polyvm("run a.es --template none.xml")
        .fails(2, &["cannot read `none.xml`"]);
    folder
        .polyvm("run a.es --lang zomic --template t.xml")
        .fails(2, &["is for EisenScript"]);
}
