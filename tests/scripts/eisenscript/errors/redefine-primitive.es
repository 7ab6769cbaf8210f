box
rule sphere { box }  // expect error: `sphere` is a primitive, so no rule can have that name
