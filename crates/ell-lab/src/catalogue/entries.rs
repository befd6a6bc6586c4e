//! The list itself. The first entry is ell's default.

use datasketches::hll::HllType;

use super::Behaviour::{Exact, Lossy, LossyOneStream, OneStream};
use super::{Behaviour, Budget, Entry, Paper};
use crate::sketch::Sketch;
use crate::sketches::bit_array::*;
use crate::sketches::dynamic::*;
use crate::sketches::exaloglog::*;
use crate::sketches::review::*;

pub(crate) fn entries() -> Vec<Entry> {
    let mut all = Vec::new();
    exaloglog(&mut List(Paper::ExaLogLog, &mut all));
    dynamic_loglog(&mut List(Paper::DynamicLogLog, &mut all));
    bit_arrays(&mut List(Paper::BitArrays, &mut all));
    review(&mut List(Paper::Review, &mut all));
    all
}

struct List<'a>(Paper, &'a mut Vec<Entry>);

impl List<'_> {
    fn add<S: Sketch>(
        &mut self,
        name: &str,
        behaviour: Behaviour,
        build: impl Fn(Budget) -> S + 'static,
    ) {
        self.1.push(Entry {
            name: name.to_owned(),
            paper: self.0,
            behaviour,
            build: Box::new(move |budget| Box::new(build(budget))),
        });
    }

    /// A variant of DynamicLogLog whose buckets take `bits` each, with their padding.
    fn add_dynamic<const WIDTH: usize>(&mut self, name: &str, bits: f64, estimator: Estimator) {
        let options = Options::estimating_by(estimator);
        self.add(name, Lossy, move |b| {
            DynamicLogLog::<WIDTH>::with_options(b.registers(bits), options)
        });
    }
}

fn exaloglog(list: &mut List) {
    let sized = |t: u8, d: u8, b: Budget| params(t, d, b.precision(f64::from(6 + t + d)));
    list.add("ExaLogLog (2, 24), ell's default", Exact, move |b| {
        ExaLogLog::new(sized(2, 24, b))
    });
    list.add("ExaLogLog (2, 24), compressed", Exact, move |b| {
        ExaLogLog::compressed(sized(2, 24, b))
    });
    for (name, t, d) in [
        ("ExaLogLog (2, 20)", 2, 20),
        ("ExaLogLog (1, 9)", 1, 9),
        ("UltraLogLog as (0, 2)", 0, 2),
        ("ExtendedHyperLogLog as (0, 1)", 0, 1),
        ("HyperLogLog as (0, 0)", 0, 0),
        ("HyperMinHash as (2, 0)", 2, 0),
    ] {
        list.add(name, Exact, move |b| ExaLogLog::new(sized(t, d, b)));
    }
    for d in [24, 16] {
        let name = format!("ExaLogLog (2, {d}), martingale");
        list.add(&name, OneStream, move |b| Martingale::new(sized(2, d, b)));
    }
    list.add("Tokens, told the count", Exact, |b| {
        Tokens::fitting(b.bytes, b.rough_count)
    });
    list.add("PCSA, likelihood", Exact, |b| {
        Pcsa::with_likelihood(b.registers(32.0))
    });
    for (bits, kind) in [(4, HllType::Hll4), (6, HllType::Hll6), (8, HllType::Hll8)] {
        list.add(&format!("DataSketches HLL{bits}"), Exact, move |b| {
            DataSketchesHll::new(b.precision(bits.into()), kind, Reading::Mergeable)
        });
    }
    list.add("DataSketches HLL4, HIP", OneStream, |b| {
        DataSketchesHll::new(b.precision(4.0), HllType::Hll4, Reading::OneStream)
    });
    list.add("DataSketches CPC", Exact, |b| {
        DataSketchesCpc::new(b.precision(10.0), Reading::Mergeable)
    });
    list.add("DataSketches CPC, HIP", OneStream, |b| {
        DataSketchesCpc::new(b.precision(10.0), Reading::OneStream)
    });
    list.add("HyperLogLogLog", Exact, |b| {
        HyperLogLogLog::new(b.precision(4.0))
    });
    list.add("SpikeSketch", Lossy, |b| {
        SpikeSketch::new(b.registers(64.0))
    });
}

fn dynamic_loglog(list: &mut List) {
    list.add("LL6, HLL", Exact, |b| Ll6::new(b.registers(8.0)));
    list.add("UltraLogLog, FGRA", Exact, |b| {
        UltraLogLog::new(b.registers(8.0))
    });
    list.add_dynamic::<3>("DLL3, Hybrid", 3.0, Estimator::Hybrid);
    list.add_dynamic::<4>("DLL4, Hybrid", 4.0, Estimator::Hybrid);
    list.add_dynamic::<4>("DLL4, DLC", 4.0, Estimator::Dlc);
    list.add("DLL4, Hybrid, lazy", Lossy, |b| {
        let options = Options {
            lazy: true,
            ..Options::DEFAULT
        };
        Dll4::with_options(b.registers(4.0), options)
    });
    list.add_dynamic::<5>("UDLL5, Hybrid+1", 64.0 / 12.0, Estimator::HybridPlus);
    list.add_dynamic::<6>("UDLL6, Hybrid+2", 6.4, Estimator::HybridPlus);
    list.add_dynamic::<6>("UDLL6, FGRA", 6.4, Estimator::Fgra);
    list.add_dynamic::<6>("UDLL6, LDLC", 6.4, Estimator::Ldlc);
    list.add_dynamic::<7>("UDLL7, Hybrid+3", 64.0 / 9.0, Estimator::HybridPlus);
    list.add("AVLL, likelihood", Lossy, |b| Avll::new(b.registers(64.0)));
}

fn bit_arrays(list: &mut List) {
    list.add("HyperBitT, told the count", Exact, |b| {
        HyperBitT::expecting(b.registers(1.0), b.rough_count)
    });
    list.add("HyperBitBit", Lossy, |b| HyperBitBit::new(b.registers(2.0)));
    list.add("HyperBitBitBit", Lossy, |b| {
        HyperBitBitBit::new(b.registers(3.0))
    });
    list.add("HyperTwoBits", Lossy, |b| {
        HyperTwoBits::new(b.registers(2.0))
    });
    list.add("HyperBit, our variant", LossyOneStream, |b| {
        HyperBitVariant::new(b.registers(1.0))
    });
}

fn review(list: &mut List) {
    list.add("PCSA", Exact, |b| Pcsa::new(b.registers(32.0)));
    list.add("CVM", LossyOneStream, |b| Cvm::new(b.registers(64.0)));
    list.add("Linear counting", Exact, |b| {
        LinearCounting::new(b.registers(1.0))
    });
    list.add("LogLog", Exact, |b| LogLog::new(b.registers(5.0)));
    list.add("SuperLogLog", Exact, |b| SuperLogLog::new(b.registers(5.0)));
    list.add("HyperLogLog", Exact, |b| HyperLogLog::new(b.registers(5.0)));
    list.add("HyperLogLog++", Exact, |b| {
        HyperLogLogPlusPlus::new(b.precision(6.0))
    });
    list.add("LogLogBeta", Exact, |b| {
        LogLogBeta::new(1 << b.precision(6.0))
    });
    list.add("HLL-TailCut, 4 bits", Lossy, |b| {
        TailCut::<4>::new(b.registers(4.0))
    });
    list.add("HLL-TailCut, 3 bits", Lossy, |b| {
        TailCut::<3>::new(b.registers(3.0))
    });
    list.add("HLL-TailCut, 3 bits, our likelihood", LossyOneStream, |b| {
        TailCutLikelihood::new(b.registers(3.0))
    });
    list.add("ExtendedHyperLogLog", Exact, |b| {
        ExtendedHyperLogLog::new(b.registers(6.0))
    });
}
