box
set colorpool rainbow  // expect error: no colour pool `rainbow`
