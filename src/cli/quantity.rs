//! Times and sizes, as the user writes them.

use std::time::Duration;

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = positive(text).ok_or("expected a positive number of seconds, as in 60 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// Units are powers of 1,024, and may end in `B` or `iB`.
pub(super) fn bytes(text: &str) -> Result<u64, &'static str> {
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let shift = match &*text[number.len()..].to_ascii_uppercase() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    let (number, shift) = positive(number).zip(shift).ok_or("expected a size, as in 500M or 4G")?;
    Ok((number * (1u64 << shift) as f64).ceil() as u64)
}

fn positive(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_in_powers_of_1024() {
        let read = ["4096", "2k", "500M", "1.5G", "4GiB", "1 TB"].map(|text| bytes(text).unwrap());
        assert_eq!(read, [4096, 2 << 10, 500 << 20, 3 << 29, 4 << 30, 1 << 40]);
    }

    #[test]
    fn only_positive_finite_quantities_are_read() {
        for text in ["", "0", "-1", "inf", "NaN", "G", "4X", "4é", "1e999"] {
            assert!(bytes(text).is_err() && seconds(text).is_err(), "{text}");
        }
        assert_eq!(seconds("0.5"), Ok(Duration::from_millis(500)));
        assert_eq!(seconds("1e300"), Ok(Duration::MAX));
    }
}
