//! The numeric types of binary files, and how their bytes are decoded.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

impl Scalar {
    /// The type with NumPy's letter `kind` and this many bytes.
    pub fn new(kind: char, size: usize) -> Option<Self> {
        Some(match (kind, size) {
            ('i', 1) => Self::I8,
            ('u' | 'b', 1) => Self::U8,
            ('i', 2) => Self::I16,
            ('u', 2) => Self::U16,
            ('i', 4) => Self::I32,
            ('u', 4) => Self::U32,
            ('i', 8) => Self::I64,
            ('u', 8) => Self::U64,
            ('f', 2) => Self::F16,
            ('f', 4) => Self::F32,
            ('f', 8) => Self::F64,
            _ => return None,
        })
    }

    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// The value at the start of `bytes`.
    #[inline]
    pub fn decode(self, bytes: &[u8], order: ByteOrder) -> f64 {
        macro_rules! load {
            ($type:ty) => {
                match order {
                    ByteOrder::Little => <$type>::from_le_bytes(bytes_at(bytes, 0)),
                    ByteOrder::Big => <$type>::from_be_bytes(bytes_at(bytes, 0)),
                }
            };
        }
        match self {
            Self::I8 => load!(i8).into(),
            Self::U8 => load!(u8).into(),
            Self::I16 => load!(i16).into(),
            Self::U16 => load!(u16).into(),
            Self::I32 => load!(i32).into(),
            Self::U32 => load!(u32).into(),
            Self::I64 => load!(i64) as f64,
            Self::U64 => load!(u64) as f64,
            Self::F16 => half(load!(u16)),
            Self::F32 => load!(f32).into(),
            Self::F64 => load!(f64),
        }
    }
}

#[inline]
pub(crate) fn bytes_at<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    let mut array = [0; N];
    array.copy_from_slice(&bytes[offset..offset + N]);
    array
}

fn half(bits: u16) -> f64 {
    let exponent = i32::from(bits >> 10 & 31);
    let fraction = f64::from(bits & 1023);
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
