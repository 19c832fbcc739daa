//! Takes words and numbers from the front of a line.

use std::net::Ipv4Addr;

/// Why a line was not understood, as in "3 lines with ...".
pub(crate) type Cause = &'static str;

/// A 1 in each of eight bytes.
const EACH: u64 = u64::MAX / 255;

/// How many digits eight bytes begin with, and their value. Most of a trace is short numbers, and
/// this has no branch on their length for the processor to guess wrong.
#[inline(always)]
fn eight_digits(bytes: [u8; 8]) -> (u64, usize) {
    let digits = u64::from_le_bytes(bytes) ^ (EACH * 0x30);
    let others = (digits.wrapping_add(EACH * 0x76) | digits) & (EACH * 0x80);
    let count = others.trailing_zeros() / 8;
    let ones = digits.unbounded_shl(64 - 8 * count);
    let twos = (ones.wrapping_mul((10 << 8) + 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos.wrapping_mul((100 << 16) + 1) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul((10_000 << 32) + 1) >> 32, count as usize)
}

/// The rest of a line. After a method has returned `None`, the place is not defined.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    /// Takes `text` if it comes next, and otherwise nothing.
    #[inline(always)]
    pub fn eat<const N: usize>(&mut self, text: &[u8; N]) -> bool {
        match self.0.split_first_chunk::<N>() {
            Some((head, rest)) if head == text => {
                self.0 = rest;
                true
            }
            _ => false,
        }
    }

    /// Takes `text`, which must come next.
    #[inline(always)]
    pub fn at<const N: usize>(&mut self, text: &[u8; N]) -> Option<&mut Self> {
        self.eat(text).then_some(self)
    }

    /// Takes everything up to the end of the first `text`.
    #[inline(always)]
    pub fn past(&mut self, text: &[u8]) -> Option<&mut Self> {
        // It takes no cursor, so that the caller's can stay in registers.
        fn after<'a>(line: &'a [u8], text: &[u8]) -> Option<&'a [u8]> {
            let mut starts = memchr::memchr_iter(*text.first()?, line);
            starts.find_map(|start| line[start..].strip_prefix(text))
        }
        self.0 = after(self.0, text)?;
        Some(self)
    }

    #[inline(always)]
    pub fn spaces(&mut self) -> &mut Self {
        while self.eat(b" ") {}
        self
    }

    /// Takes everything before the next space.
    #[inline(always)]
    pub fn word(&mut self) -> &'a [u8] {
        let mut end = 0;
        loop {
            let rest = &self.0[end..];
            let Some(chunk) = rest.first_chunk() else {
                end += rest.iter().take_while(|&&byte| byte != b' ').count();
                break;
            };
            let zeroed = u64::from_le_bytes(*chunk) ^ (EACH * 0x20);
            let spaces = zeroed.wrapping_sub(EACH) & !zeroed & (EACH * 0x80);
            end += spaces.trailing_zeros() as usize / 8;
            if spaces != 0 {
                break;
            }
        }
        let word;
        (word, self.0) = self.0.split_at(end);
        word
    }

    /// Up to `most` digits, with how many there were. `most` keeps the value within 64 bits.
    #[inline(always)]
    fn digits(&mut self, radix: u32, most: usize) -> Option<(u64, usize)> {
        let (mut value, mut count) = (0u64, 0);
        if radix == 10
            && let Some(chunk) = self.0.first_chunk()
        {
            (value, count) = eight_digits(*chunk);
            self.0 = &self.0[count..];
            if count < 8 {
                return (1..=most).contains(&count).then_some((value, count));
            }
        }
        while let Some((&byte, rest)) = self.0.split_first()
            && let Some(digit) = char::from(byte).to_digit(radix)
        {
            value = value.wrapping_mul(radix.into()).wrapping_add(digit.into());
            (self.0, count) = (rest, count + 1);
        }
        (1..=most).contains(&count).then_some((value, count))
    }

    #[inline(always)]
    pub fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        self.digits(10, 19)?.0.try_into().ok()
    }

    #[inline(always)]
    pub fn hex(&mut self) -> Option<u64> {
        Some(self.digits(16, 16)?.0)
    }

    /// 32 bits that C has printed with `%d`, so that -1 is all ones.
    #[inline(always)]
    pub fn bits(&mut self) -> Option<u32> {
        let negative = self.eat(b"-");
        let value: u32 = self.number()?;
        Some(if negative {
            value.wrapping_neg()
        } else {
            value
        })
    }

    pub fn flag(&mut self) -> Option<bool> {
        Some(self.number::<u8>()? != 0)
    }

    /// Seconds, as nanoseconds.
    #[inline(always)]
    pub fn seconds(&mut self) -> Option<u64> {
        const SCALES: [u64; 10] = [
            1_000_000_000,
            100_000_000,
            10_000_000,
            1_000_000,
            100_000,
            10_000,
            1_000,
            100,
            10,
            1,
        ];
        let mut start = *self;
        let whole = self.digits(10, 9)?.0 * SCALES[0];
        let part = if self.eat(b".") {
            self.digits(10, 9)
        } else {
            Some((0, 0))
        };
        if let Some((part, places)) = part
            && !self.eat(b"e")
        {
            return Some(whole + part * SCALES[places]);
        }
        let word = start.word();
        *self = start;
        any_seconds(word)
    }

    pub fn dotted(&mut self) -> Option<Ipv4Addr> {
        let first = self.number()?;
        self.dotted_after(first)
    }

    /// The three parts of an address that follow its first.
    pub fn dotted_after(&mut self, first: u8) -> Option<Ipv4Addr> {
        let mut part = || self.at(b".")?.number();
        Some(Ipv4Addr::new(first, part()?, part()?, part()?))
    }

    /// As in `00:00:00:00:00:0a`.
    pub fn mac(&mut self) -> Option<u64> {
        let first = self.digits(16, 2)?.0;
        (0..5).try_fold(first, |mac, _| {
            Some(mac << 8 | self.at(b":")?.digits(16, 2)?.0)
        })
    }
}

#[cold]
fn any_seconds(word: &[u8]) -> Option<u64> {
    let seconds: f64 = str::from_utf8(word).ok()?.parse().ok()?;
    (seconds < 1e9).then(|| (seconds * 1e9).round() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_words_of_any_length_end_at_the_right_byte() {
        let digits = "9081726354453627189";
        for length in 1..=digits.len() {
            for end in (0..=255u8).filter(|byte| !byte.is_ascii_digit()) {
                let line = [&digits.as_bytes()[..length], &[end], b"12345 678"].concat();
                let mut cursor = Cursor(&line);
                assert_eq!(cursor.number::<u64>(), digits[..length].parse().ok());
                assert_eq!(cursor.0, &line[length..]);
                let word = if end == b' ' { length } else { length + 6 };
                assert_eq!(Cursor(&line).word().len(), word);
            }
        }
    }
}
