//! Drawing one of many options whose weights are worked out only as far as they are needed.

pub const BATCH: usize = 32;

#[inline(always)]
fn total(weights: &[f64; BATCH]) -> f64 {
    let mut lanes = [0.0; 8];
    for part in weights.as_chunks::<8>().0 {
        (0..8).for_each(|lane| lanes[lane] += part[lane]);
    }
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6]))
        + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
}

/// The first of `count` options at which the running sum of the weights passes `left`.
/// `fill` writes the weights from an option on. Rounding may leave a little over, which goes to the
/// likeliest option of the heaviest batch; `None` if no option has any weight.
#[inline(always)]
pub fn pick(mut left: f64, count: usize, mut fill: impl FnMut(usize, &mut [f64])) -> Option<usize> {
    let mut heaviest = (0.0, 0, [0.0; BATCH]);
    for first in (0..count).step_by(BATCH) {
        let mut weights = [0.0; BATCH];
        match count - first {
            BATCH.. => fill(first, &mut weights),
            rest => fill(first, &mut weights[..rest]),
        }
        let sum = total(&weights);
        if left < sum {
            for (option, weight) in (first..).zip(weights) {
                left -= weight;
                if left < 0.0 {
                    return Some(option);
                }
            }
        } else {
            left -= sum;
        }
        if sum > heaviest.0 {
            heaviest = (sum, first, weights);
        }
    }
    let (sum, first, weights) = heaviest;
    let likeliest = (0..BATCH).max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
    likeliest.filter(|_| sum > 0.0).map(|place| first + place)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_option_owns_its_stretch_of_the_running_sum() {
        let weights: Vec<f64> =
            (0..70).map(|i| f64::from(i % 3 + 9 * i32::from(i == 40))).collect();
        let fill =
            |first: usize, out: &mut [f64]| out.copy_from_slice(&weights[first..][..out.len()]);
        let mut sum = 0.0;
        for (option, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            assert_eq!([sum, sum + weight - 0.5].map(|at| pick(at, 70, fill)), [Some(option); 2]);
            sum += weight;
        }
        assert_eq!(pick(sum, 70, fill), Some(40));
        assert_eq!(pick(0.0, 1, fill), None);
    }
}
