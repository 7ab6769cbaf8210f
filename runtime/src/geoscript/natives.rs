//! The mathematical functions that a figure's bytecode calls because the VM has no instruction
//! for them.

use polyvm_vm::{Native, native};

pub static SIN: Native = native!("sin", "", |_, x: f64| -> f64 { x.sin() });

pub static COS: Native = native!("cos", "", |_, x: f64| -> f64 { x.cos() });

pub static EXP: Native = native!("exp", "", |_, x: f64| -> f64 { x.exp() });

pub static LN: Native = native!("ln", "", |_, x: f64| -> f64 { x.ln() });

pub static SIGN: Native = native!("sign", "1 or -1, even for zero.", |_, x: f64| -> f64 {
    x.signum()
});

pub static ATAN2: Native = native!("atan2", "", |_, y: f64, x: f64| -> f64 { y.atan2(x) });

pub static POW: Native = native!("pow", "", |_, x: f64, exponent: f64| -> f64 {
    x.powf(exponent)
});
