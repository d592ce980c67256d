//! Writing each number of a text as its step from the last one that followed the same few bytes.
//!
//! Inserting a row renumbers every address below it, so two saves of a sheet have no long stretch in
//! common. As steps they differ only at the new row. The spelling is part of the stored format.

/// Numbers below this, with no leading zero, are rewritten. A step is one of them too, so any bytes
/// come back as they were.
const LIMIT: u32 = 1_000_000_000;
const CONTEXT_BITS: u32 = 14;

pub fn encode(text: &[u8]) -> Vec<u8> {
    rewrite(text, |number, last| {
        // Steps down are odd, so that small ones are short either way.
        let up = (number + LIMIT - std::mem::replace(last, number)) % LIMIT;
        if up < LIMIT / 2 {
            2 * up
        } else {
            2 * (LIMIT - up) - 1
        }
    })
}

pub fn decode(text: &[u8]) -> Vec<u8> {
    rewrite(text, |step, last| {
        let up = if step % 2 == 0 {
            step / 2
        } else {
            LIMIT - step.div_ceil(2)
        };
        *last = (*last + up) % LIMIT;
        *last
    })
}

/// `change` is given each number, and what it has kept for the eight bytes before that.
fn rewrite(text: &[u8], change: impl Fn(u32, &mut u32) -> u32) -> Vec<u8> {
    let (mut out, mut kept) = (Vec::with_capacity(text.len()), vec![0; 1 << CONTEXT_BITS]);
    let mut rest = text;
    while let Some(start) = rest.iter().position(u8::is_ascii_digit) {
        let (before, after) = rest.split_at(start);
        let digits;
        (digits, rest) = after.split_at(after.iter().take_while(|it| it.is_ascii_digit()).count());
        out.extend_from_slice(before);
        if digits.len() > LIMIT.ilog10() as usize || matches!(digits, [b'0', _, ..]) {
            out.extend_from_slice(digits);
            continue;
        }
        let context = before[start.saturating_sub(8)..].iter();
        let context = context.fold(0u64, |sum, &byte| sum << 8 | u64::from(byte));
        let slot = context.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CONTEXT_BITS);
        let number = (digits.iter()).fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0'));
        let (mut number, first) = (change(number, &mut kept[slot as usize]), out.len());
        while number > 0 || out.len() == first {
            out.push(b'0' + (number % 10) as u8);
            number /= 10;
        }
        out[first..].reverse();
    }
    out.extend_from_slice(rest);
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_becomes_equal_steps() {
        assert_eq!(encode(b"B7,B8,B9,B10,B9,B007"), b"B14,B16,B2,B2,B1,B007");
    }

    #[test]
    fn any_bytes_come_back() {
        let pieces = [
            "0",
            "1",
            "7",
            "499999999",
            "500000000",
            "999999999",
            "B",
            ",",
            "\u{ff}",
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let text: String = (0..rng.usize(..12))
                .filter_map(|_| rng.choice(pieces))
                .collect();
            assert_eq!(decode(&encode(text.as_bytes())), text.as_bytes());
            assert_eq!(encode(&decode(text.as_bytes())), text.as_bytes());
        }
    }
}
