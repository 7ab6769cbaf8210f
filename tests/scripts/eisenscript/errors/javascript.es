#JavaScript
Builder.load("a.es");
// expect error at 1: this is a JavaScript animation driver, not EisenScript
