rule p {
  rule q { box }  // expect error: a rule cannot be defined inside another
}
