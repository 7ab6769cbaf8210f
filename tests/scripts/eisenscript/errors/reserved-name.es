box
rule b { box }  // expect error: expected a name for the rule, found the reserved word `b`
