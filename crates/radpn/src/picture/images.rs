//! Pictures of the images of detectors, and streaks of one line of them against time.

use radpn_io::{Folder, Image, Snapshot, Summary};
use radpn_plot::{ColourScale, Map, Panel};

use super::labels::{stating, with_unit};
use super::{Picture, Reader, refuse};
use crate::Error;

/// How the name of an image begins as a field, and those of its two axes.
pub(super) const IMAGE: &str = "image:";
const AXES: [&str; 2] = ["x", "y"];

impl Picture {
    /// The images of a snapshot that are asked for.
    fn chosen_images<'a>(&self, snapshot: &'a Snapshot) -> Result<Vec<&'a Image>, Error> {
        let wanted = self.field.as_deref().map(|field| field.strip_prefix(IMAGE).unwrap_or(field));
        let chosen: Vec<_> = snapshot
            .images()
            .iter()
            .filter(|own| wanted.is_none_or(|name| own.name == name))
            .collect();
        let known: Vec<_> = snapshot.images().iter().map(|own| own.name.as_str()).collect();
        match wanted {
            _ if !chosen.is_empty() => Ok(chosen),
            Some(name) if !known.is_empty() => {
                Err(refuse(format!("there is no image `{name}`; the run has {}", known.join(", "))))
            }
            _ => Err(refuse(
                "the run has no image; give a [[detector]] `pixels`, or use `radpn look`",
            )),
        }
    }

    fn radiance_scale(&self, summary: &Summary, values: &[&[f64]]) -> ColourScale {
        ColourScale::new(
            with_unit("radiance", summary.units().of_field("radiance")),
            self.log,
            self.range(values, self.log),
            values,
        )
    }

    /// One image, on a scale that suits the same detector in `all`.
    pub(super) fn image_panel(
        &self,
        image: &Image,
        (summary, time): (&Summary, f64),
        all: &[Snapshot],
    ) -> Panel {
        let values: Vec<_> =
            all.iter().filter_map(|own| Some(&own.image(&image.name)?.radiances[..])).collect();
        let units = summary.units();
        let when = if summary.is_steady_at(time) {
            "steady state".into()
        } else {
            stating("t", time, units.time())
        };
        let [across, up] = AXES.map(|axis| with_unit(axis, units.length()));
        let map = Map::between(
            &image.radiances,
            image.edges.clone(),
            self.radiance_scale(summary, &values),
        );
        Panel::new(format!("Seen by {}, {when}", image.name), &across, &up).map(map)
    }

    /// The panels of each frame.
    pub(super) fn image_frames(
        &self,
        runs: &[(Folder, Summary)],
        read: Reader<'_>,
    ) -> Result<Vec<Vec<Panel>>, Error> {
        let mut frames = Vec::new();
        for (folder, summary) in runs {
            let distance = |time: f64| (time - self.time.unwrap_or(summary.time)).abs();
            let nearest = summary
                .snapshots
                .iter()
                .min_by(|a, b| distance(a.time).total_cmp(&distance(b.time)));
            let entries = summary
                .snapshots
                .iter()
                .filter(|entry| self.animated || nearest.is_some_and(|own| own.time == entry.time));
            let all =
                entries.map(|entry| read(folder, summary, entry)).collect::<Result<Vec<_>, _>>()?;
            frames.resize_with(frames.len().max(all.len()), Vec::new);
            for (snapshot, panels) in all.iter().zip(&mut frames) {
                let images = self.chosen_images(snapshot)?.into_iter();
                panels.extend(
                    images.map(|image| self.image_panel(image, (summary, snapshot.time()), &all)),
                );
            }
        }
        if frames.is_empty() { Err(refuse("the run has no snapshot")) } else { Ok(frames) }
    }

    /// Each snapshot stands for the time up to halfway to the next.
    pub(super) fn streak_panels(
        &self,
        runs: &[(Folder, Summary)],
        read: Reader<'_>,
    ) -> Result<Vec<Panel>, Error> {
        let (name, position) =
            self.named_cuts.last().map_or((AXES[1], 0.0), |(name, position)| (name, *position));
        let fixed = AXES
            .iter()
            .position(|own| *own == name)
            .ok_or_else(|| refuse("the line of a streak is at some x or some y of the image"))?;
        let mut panels = Vec::new();
        for (folder, summary) in runs {
            let entries =
                summary.snapshots.iter().filter(|entry| !summary.is_steady_at(entry.time));
            let all =
                entries.map(|entry| read(folder, summary, entry)).collect::<Result<Vec<_>, _>>()?;
            let [first, .., last] = &all[..] else {
                return Err(refuse("a streak needs several snapshots; give `time.outputs`"));
            };
            let between = all.windows(2).map(|pair| 0.5 * (pair[0].time() + pair[1].time()));
            let (times, units): (Vec<_>, _) = (
                [first.time()].into_iter().chain(between).chain([last.time()]).collect(),
                summary.units(),
            );
            for image in self.chosen_images(first)? {
                let (edges, pixels) = (&image.edges[fixed], image.pixels());
                if !(edges[0]..=edges[pixels[fixed]]).contains(&position) {
                    return Err(refuse(format!(
                        "the line {name} = {position} misses the image of {}",
                        image.name
                    )));
                }
                let line = edges[1..pixels[fixed]].partition_point(|&edge| edge <= position);
                let pixel = |along: usize| {
                    if fixed == 0 { line + along * pixels[0] } else { along + line * pixels[0] }
                };
                let value = |along: usize, snapshot: &Snapshot| {
                    snapshot.image(&image.name)?.radiances.get(pixel(along)).copied()
                };
                let values: Vec<_> = (0..pixels[1 - fixed])
                    .flat_map(|along| {
                        all.iter().map(move |own| value(along, own).unwrap_or(f64::NAN))
                    })
                    .collect();
                let map = Map::between(
                    &values,
                    [times.clone(), image.edges[1 - fixed].clone()],
                    self.radiance_scale(summary, &[&values]),
                );
                let title = format!(
                    "Streak of {} at {}",
                    image.name,
                    stating(name, position, units.length())
                );
                panels.push(
                    Panel::new(
                        title,
                        &with_unit("t", units.time()),
                        &with_unit(AXES[1 - fixed], units.length()),
                    )
                    .map(map.not_to_scale()),
                );
            }
        }
        Ok(panels)
    }
}
