box
set gravity 9  // expect error: no setting `gravity`
