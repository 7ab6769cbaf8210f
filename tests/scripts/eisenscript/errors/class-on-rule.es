rule r { box }
r::shiny  // expect error: `r` cannot take a class
