//! Base64 variable-length quantities.

pub const NOT_A_DIGIT: u8 = 0xff;
const CONTINUES: u8 = 0x20;

static DIGITS: [u8; 256] = {
    let alphabet = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut digits = [NOT_A_DIGIT; 256];
    let mut digit = 0;
    while digit < alphabet.len() {
        digits[alphabet[digit] as usize] = digit as u8;
        digit += 1;
    }
    digits
};

#[inline]
pub fn base64_digit(character: u8) -> u8 {
    DIGITS[usize::from(character)]
}

/// What is wrong with an encoded string, as the end of a sentence.
pub type Fault = &'static str;

#[derive(Clone)]
pub struct Vlq<'a>(&'a [u8]);

impl<'a> Vlq<'a> {
    pub fn new(text: &'a str) -> Self {
        Self(text.as_bytes())
    }

    pub fn remaining(&self) -> usize {
        self.0.len()
    }

    /// Whether a value follows, rather than a separator or the end.
    #[inline]
    pub fn has_value(&self) -> bool {
        !matches!(self.0.first(), None | Some(b',' | b';'))
    }

    #[inline]
    pub fn next_byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline]
    fn digit(&mut self) -> Result<u8, Fault> {
        let character = self.next_byte().unwrap_or(b',');
        match base64_digit(character) {
            NOT_A_DIGIT if matches!(character, b',' | b';') => Err("a segment is cut short"),
            NOT_A_DIGIT => Err("a character is not base64"),
            digit => Ok(digit),
        }
    }

    #[inline(always)]
    pub fn unsigned(&mut self) -> Result<u32, Fault> {
        match self.0 {
            [only, rest @ ..] if base64_digit(*only) < CONTINUES => {
                self.0 = rest;
                Ok(base64_digit(*only).into())
            }
            _ => self.several_digits(),
        }
    }

    fn several_digits(&mut self) -> Result<u32, Fault> {
        let mut digit = self.digit()?;
        let mut value = u64::from(digit & !CONTINUES);
        let mut shift = 0;
        while digit & CONTINUES != 0 {
            digit = self.digit()?;
            // Any number of zero digits may pad a value.
            shift = (shift + 5).min(35);
            value |= u64::from(digit & !CONTINUES) << shift;
        }
        u32::try_from(value).map_err(|_| "a value is over 32 bits")
    }

    #[inline(always)]
    pub fn signed(&mut self) -> Result<i64, Fault> {
        let value = i64::from(self.unsigned()?);
        Ok(if value & 1 == 0 { value >> 1 } else { -(value >> 1) })
    }
}
