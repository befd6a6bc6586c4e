//! What the paper derives about the estimator: its bias and its variance.

use std::sync::OnceLock;

use crate::Params;

/// With m registers, a large count has relative bias `bias / m` and variance `variance / m`.
#[derive(Clone, Copy)]
pub(crate) struct Constants {
    pub(crate) bias: f64,
    pub(crate) variance: f64,
}

pub(crate) fn constants(params: Params) -> Constants {
    static BY_T_AND_D: [[OnceLock<Constants>; 59]; 4] =
        [const { [const { OnceLock::new() }; 59] }; 4];
    *BY_T_AND_D[usize::from(params.t())][usize::from(params.d())].get_or_init(|| {
        let log_base = std::f64::consts::LN_2 / f64::from(1u8 << params.t());
        let y = libm::exp(-log_base * f64::from(params.d())) / libm::expm1(log_base);
        let (zeta2, zeta3) = (hurwitz_zeta(2.0, 1.0 + y), hurwitz_zeta(3.0, 1.0 + y));
        Constants {
            bias: log_base * (1.0 + 2.0 * y) * zeta3 / (zeta2 * zeta2),
            variance: log_base / zeta2,
        }
    })
}

/// Σ (a + k)<sup>−s</sup> over k ≥ 0: the first terms, then the Euler-Maclaurin sum of the rest.
fn hurwitz_zeta(s: f64, a: f64) -> f64 {
    const TERMS: u8 = 100;
    let head: f64 = (0..TERMS)
        .rev()
        .map(|k| libm::pow(a + f64::from(k), -s))
        .sum();
    let x = a + f64::from(TERMS);
    let tail =
        x / (s - 1.0) + 0.5 + s / (12.0 * x) - s * (s + 1.0) * (s + 2.0) / (720.0 * x * x * x);
    head + tail * libm::pow(x, -s)
}

/// The relative variance of the estimate from registers that have seen `count` distinct values.
///
/// It is the inverse of the Fisher information of a Poisson number of values, less the variance of
/// that number. It rises from 0 to `variance / m` as the registers fill.
pub(crate) fn relative_variance(params: Params, count: f64) -> f64 {
    let registers = params.register_count() as f64;
    let rate_per_unit = count / (1u128 << 64) as f64;
    let expected_from = |value: u32| rate_per_unit * params.tail_mass(value) as f64;
    let mut information = 0.0;
    for value in 1..=params.max_update_value() {
        let expected = rate_per_unit
            * (1u64 << (64 - u32::from(params.precision()) - params.rarity(value))) as f64;
        let known = libm::exp(-expected_from(value + u32::from(params.d()) + 1));
        information += known * expected * expected / libm::expm1(expected);
    }
    (1.0 / (registers * information) - 1.0 / count).max(0.0)
}

/// The factor that corrects a size which is likeliest for some registers.
pub(crate) fn correction(params: Params) -> f64 {
    1.0 / (1.0 + constants(params).bias / params.register_count() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_variance_products_are_the_papers() {
        for (t, d, product) in [
            (0, 0, 6.45),
            (0, 2, 4.63),
            (1, 9, 3.90),
            (2, 20, 3.67),
            (2, 24, 3.78),
        ] {
            let params = Params::new(8, t, d).unwrap();
            let ours = constants(params).variance * f64::from(params.register_bits());
            assert!((ours - product).abs() < 0.006, "{params}: {ours}");
            let at_a_large_count = relative_variance(params, 1e9).sqrt();
            // The constant is for ideally spaced update values; ours ripple as the count doubles.
            let ripple = if t == 0 { 0.02 } else { 0.005 };
            let ratio = at_a_large_count / params.relative_error();
            assert!((ratio - 1.0).abs() < ripple, "{params}: {ratio}");
        }
    }
}
