//! PNG files.

use std::collections::HashMap;
use std::io;

use crate::canvas::Canvas;

/// A picture in 256 colours, which halves the file. Only the soft edges of
/// lines and letters are moved to a near colour.
pub(crate) fn still(canvas: &Canvas) -> io::Result<Vec<u8>> {
    let pixels: Vec<[u8; 3]> = canvas.pixels().collect();
    let runs = || pixels.chunk_by(|a, b| a == b);
    let mut counts = HashMap::new();
    runs().for_each(|run| *counts.entry(run[0]).or_insert(0) += run.len());
    let mut colours: Vec<[u8; 3]> = counts.keys().copied().collect();
    colours.sort_by_key(|colour| (std::cmp::Reverse(counts[colour]), *colour));
    let palette = choose_palette(&colours);
    let nearest = |colour: &[u8; 3]| {
        (0..palette.len()).min_by_key(|&i| distance(palette[i], *colour)).unwrap_or(0) as u8
    };
    let index: HashMap<_, _> = colours.iter().map(|colour| (*colour, nearest(colour))).collect();
    let data: Vec<u8> =
        runs().flat_map(|run| std::iter::repeat_n(index[&run[0]], run.len())).collect();

    let (mut bytes, [width, height]) = (Vec::new(), canvas.size());
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.concat());
    encoder.set_compression(png::Compression::High);
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&data)?;
    writer.finish()?;
    Ok(bytes)
}

/// Frames that loop, five to a second. All are cut or padded to the size of the first.
pub(crate) fn animation(
    count: usize,
    frames: impl Iterator<Item = io::Result<Canvas>>,
) -> io::Result<Vec<u8>> {
    let (mut bytes, mut frames) = (Vec::new(), frames);
    let first = frames.next().ok_or_else(|| io::Error::other("there is no frame"))??;
    let [width, height] = first.size();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_animated(count as u32, 0)?;
    encoder.set_frame_delay(1, 5)?;
    let mut writer = encoder.write_header()?;
    for frame in [Ok(first)].into_iter().chain(frames) {
        let (frame, mut pixels) = (frame?, vec![[255; 3]; (width * height) as usize]);
        for (row, drawn) in pixels
            .chunks_mut(width as usize)
            .zip(frame.pixels().collect::<Vec<_>>().chunks(frame.size()[0] as usize))
        {
            row.iter_mut().zip(drawn).for_each(|(pixel, drawn)| *pixel = *drawn);
        }
        writer.write_image_data(pixels.as_flattened())?;
    }
    writer.finish()?;
    Ok(bytes)
}

fn distance(a: [u8; 3], b: [u8; 3]) -> u32 {
    (0..3).map(|k| u32::from(a[k].abs_diff(b[k])).pow(2)).sum()
}

/// The most frequent colours, and then those furthest from any chosen so far.
fn choose_palette(by_frequency: &[[u8; 3]]) -> Vec<[u8; 3]> {
    let (frequent, rare) = by_frequency.split_at(by_frequency.len().min(200));
    let mut palette = frequent.to_vec();
    let gap = |colour: &[u8; 3]| {
        palette.iter().map(|chosen| distance(*chosen, *colour)).min().unwrap_or(0)
    };
    let mut gaps: Vec<u32> = rare.iter().map(gap).collect();
    while let Some(worst) =
        (0..rare.len()).max_by_key(|&i| gaps[i]).filter(|&i| gaps[i] > 0 && palette.len() < 256)
    {
        palette.push(rare[worst]);
        gaps.iter_mut()
            .zip(rare)
            .for_each(|(gap, colour)| *gap = distance(*colour, rare[worst]).min(*gap));
    }
    palette
}
