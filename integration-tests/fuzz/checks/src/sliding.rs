//! Stored sliding sketches.

use ell_core::{Params, SlidingSketch};

use crate::allocation::allocating_at_most;
use crate::target::{Outcome, REFUSED, Target};

/// The decoder of sliding sketches, and the windows that they give.
pub const SLIDING: Target = Target {
    check,
    seeds,
    outcomes: &["sliding sketch"],
};

fn check(input: &[u8]) -> Outcome {
    let read = allocating_at_most(4096 + 256 * input.len(), || {
        SlidingSketch::from_bytes(input)
    });
    let Ok(mut sliding) = read else {
        return REFUSED;
    };
    let stored = sliding.to_bytes();
    let fresh = SlidingSketch::from_bytes(&stored).unwrap();
    assert_eq!(fresh.to_bytes(), stored);
    // Larger ones would take a second for each input.
    if sliding.params().precision() <= 12 {
        for pane in fresh.panes().take(40) {
            sliding.forget_before(pane);
            let expected = fresh.clone().sketch_since(pane).unwrap();
            assert_eq!(sliding.estimate_since(pane), Ok(expected.estimate()));
            assert_eq!(sliding.sketch_since(pane), Ok(expected));
        }
    }
    SLIDING.outcomes[0]
}

fn seeds() -> Vec<Vec<u8>> {
    let seed = |(precision, values)| {
        let mut sliding = SlidingSketch::new(Params::with_precision(precision).unwrap());
        (0..values).for_each(|value| sliding.insert(value / 9, value % 170).unwrap());
        sliding.to_bytes()
    };
    [(11, 0), (11, 40), (2, 300), (6, 300)].map(seed).into()
}
