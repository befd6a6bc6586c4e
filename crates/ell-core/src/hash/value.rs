use crate::hash;

/// Something that a sketch can count. It hashes as the same value does in Arrow and in SQL.
///
/// `std::hash::Hash` would not do, since its output may change between machines and releases.
///
/// ```
/// use ell_core::Value;
///
/// struct Visit {
///     user: u64,
///     page: String,
/// }
///
/// impl Value for Visit {
///     fn stable_hash(&self) -> u64 {
///         (self.user, &self.page).stable_hash()
///     }
/// }
///
/// let visit = Visit { user: 7, page: "/".into() };
/// assert_eq!(visit.stable_hash(), (7, "/").stable_hash());
/// ```
pub trait Value {
    /// The hash, built from the functions of [`hash`].
    fn stable_hash(&self) -> u64;
}

/// A [`Value`], or an `Option` of one, whose `None` is SQL's NULL and counts nothing.
///
/// ```
/// use ell_core::{Nullable, Value};
///
/// assert_eq!(Some("ann").nullable_hash(), Some("ann".stable_hash()));
/// assert_eq!(None::<&str>.nullable_hash(), None);
/// ```
pub trait Nullable {
    /// The [`Value::stable_hash`], unless it is NULL.
    fn nullable_hash(&self) -> Option<u64>;
}

impl<V: Value + ?Sized> Nullable for V {
    #[inline]
    fn nullable_hash(&self) -> Option<u64> {
        Some(self.stable_hash())
    }
}

impl<V: Value> Nullable for Option<V> {
    #[inline]
    fn nullable_hash(&self) -> Option<u64> {
        self.as_ref().map(V::stable_hash)
    }
}

macro_rules! values {
    ($($type:ty),+ => |$value:ident| $hash:expr) => {$(
        impl Value for $type {
            #[inline]
            fn stable_hash(&self) -> u64 {
                let $value = self;
                $hash
            }
        }
    )+};
}

values!(bool, i8, i16, i32, u8, u16, u32 => |value| hash::integer(i64::from(*value)));
values!(isize, u64, usize => |value| hash::integer(*value as i64));
values!(i64 => |value| hash::integer(*value));
values!(i128 => |value| hash::decimal(*value, 0));
values!(u128 => |value| hash::long_decimal(itoa::Buffer::new().format(*value), 0).unwrap_or_default());
values!(f32 => |value| hash::float(f64::from(*value)));
values!(f64 => |value| hash::float(*value));
values!(str, String => |value| hash::bytes(value.as_bytes()));
values!([u8], Vec<u8> => |value| hash::bytes(value));
values!(char => |value| hash::bytes(value.encode_utf8(&mut [0; 4]).as_bytes()));

impl<const N: usize> Value for [u8; N] {
    #[inline]
    fn stable_hash(&self) -> u64 {
        hash::bytes(self)
    }
}

macro_rules! pointers {
    ($($pointer:ty),+) => {$(
        impl<V: Value + ?Sized> Value for $pointer {
            #[inline]
            fn stable_hash(&self) -> u64 {
                (**self).stable_hash()
            }
        }
    )+};
}

pointers!(&V, Box<V>, std::rc::Rc<V>, std::sync::Arc<V>);

macro_rules! tuples {
    ($(($($part:ident $index:tt),+))+) => {$(
        impl<$($part: Value),+> Value for ($($part,)+) {
            #[inline]
            fn stable_hash(&self) -> u64 {
                hash::tuple(&[$(self.$index.stable_hash()),+])
            }
        }
    )+};
}

tuples! {
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}
