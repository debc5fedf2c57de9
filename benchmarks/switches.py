"""The special cases that `ablation.py` can switch off: each names what to replace within `mdlan_cli`."""

import numpy as np


def nothing(*arguments):
    return None


def unchanged(first, *others):
    return first


def no_mask(mask, *others):
    return np.zeros(mask.shape[:2], bool)


R, B, H = "solver.regions.", "tasks.background.", "tasks.hdr."
BACKGROUND = {
    "doubt-in-the-path": {B + "camera.path.RIGID": 0},
    "gliding": {B + "camera.tracker.CameraTracker._is_gliding": nothing},
    "rim": {B + "camera.canvas.RIM_SHARE": 0},
    "slip": {B + "model.scene.SLIP_TAIL": 0},
    "plate-outlines": {R + "plate.OUTLINE_WEIGHT": 0},
    "plate-repeats": {R + "plate.REPEAT_DISCOUNT": 0},
    "crowds": {R + "search.TEXTURED_SHARE": 1},
    "lit-regions": {R + "search._without_light": unchanged},
    "wide-scenery": {R + "noise._wide_part": np.zeros_like},
    "bodies": {R + "noise.BODY_FILL": 2},
    "rare-changes": {R + "noise.LONE_SQUARE": 1e9},
    "noisy-spots": {R + "noise._without_spots": unchanged},
    "spill": {R + "objects.SPILL_SHARE": 0},
    "pixel-spill": {R + "residuals.PIXEL_SPILL": 0},
    "soft-shade": {R + "shade.SHADE_DEVIATION": 0},
    "kept-texture": {R + "shade.LIGHT_DEVIATION": 0},
    "clouds": {B + "masks.rims.FAINT_SHARE": 0},
    "breakers": {R + "noise.RESTLESS_SHARE": 1e9},
    "small-things": {B + "model.learning.small_things": nothing},
    "motion": {B + "motion.evidence.LEAST_SIDE": 10**9},
    "holes": {R + "field.MAX_HOLE_SHARE": 0},
    "fill-in": {B + "model.learning.fill_in": nothing},
    "redrawn-blocks": {B + "model.sensor.BLOCKY_PX": 1e9},
    "remedies": {B + "model.scene.WORTHWHILE": 0},
    "hard-shadows": {B + "masks.splitting.discount_shadows": nothing},
    "small-objects": {B + "masks.splitting.small_objects": no_mask},
    "specks": {B + "masks.splitting.add_specks": nothing},
}
HDR = {
    "hues": {H + "pipeline.keep_hues": nothing},
    "grain": {H + "pipeline.smooth_grain": nothing},
    "highlights": {H + "merging.radiance.fill_highlights": nothing},
    "bounds": {H + "merging.radiance.NOTABLE": 0},
    "skew": {H + "merging.radiance.SKEWED_WEIGHT": 100},
    "shadows": {H + "ghosts.search.with_shadows": unchanged},
    "holes": {H + "ghosts.search.HOLE_SHARE": 0},
    "crushed": {H + "ghosts.search.CRUSHED": 0},
    "colour-slack": {H + "ghosts.search.COLOUR_SLACK": 0},
    "shoulder-slack": {H + "ghosts.search.SHOULDER_SLACK": 0},
    "edge-slack": {H + "ghosts.search.EDGE_SLACK": 0},
    "vagueness": {"solver.short_stacks.VAGUENESS_COST": 0},
    "small-holes": {"solver.short_stacks.MAX_HOLE_SHARE": 0},
    "field": {"solver.short_stacks.COUPLING": 0},
    "support-cost": {"solver.short_stacks.SUPPORT_COST": np.float32(0)},
    "tint-drift": {H + "calibration.camera.LONG_BRACKET": 1000},
    "gains": {H + "calibration.camera.MIN_GAIN_PIXELS": 10**9},
    "match-error": {H + "calibration.response.MATCH_ERROR": 0},
    "rising": {H + "calibration.response._rising": unchanged},
    "dimming": {H + "tone.photograph.DIMMING": 0},
    "peak": {H + "tone.photograph.PEAK_SHARE": 0},
    "crispness": {H + "tone.local_contrast.CRISPNESS": 1},
}
SWITCHES = {"background": BACKGROUND, "hdr": HDR}
