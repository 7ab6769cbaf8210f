box
{ color blurple } box  // expect error: no colour `blurple`
