//! The family's plants as translucent copies of the device's moving pieces.

use bevy::asset::{load_internal_asset, uuid_handle};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;
use wavetank_view_model::rigging::Finish;

use crate::bodies::{Part, PieceMeshes, RED, YELLOW, pose};
use crate::theatre::{Act, Scenery, Theatre};

const SHADER: Handle<Shader> = uuid_handle!("b1d5a7c4-93e2-4a68-8f07-52c6e0d9f3a1");

#[derive(Asset, TypePath, AsBindGroup, Clone)]
struct Veil {
    #[uniform(0)]
    colour: LinearRgba,
}

impl Material for Veil {
    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    fn enable_shadows() -> bool {
        false
    }
}

/// For a hull and for its fittings: sound, in trouble, and the scored plant while another is followed.
#[derive(Resource)]
struct Veils([[Handle<Veil>; 2]; 3]);

pub fn plugin(app: &mut App) {
    load_internal_asset!(app, SHADER, "veil.wgsl", Shader::from_wgsl);
    app.add_plugins(MaterialPlugin::<Veil>::default());
    let mut materials = app.world_mut().resource_mut::<Assets<Veil>>();
    let veils = [(Color::srgb(0.86, 0.96, 1.0), 0.2), (RED, 0.62), (YELLOW, 0.6)].map(|(colour, alpha)| {
        [alpha, 0.3 * alpha].map(|alpha| materials.add(Veil { colour: colour.with_alpha(alpha).into() }))
    });
    app.insert_resource(Veils(veils));
    app.add_systems(Update, (enter, tint).chain().before(pose).in_set(Act::Move));
}

/// Gives entities to actors that have entered. Those of one that has left are only hidden.
fn enter(
    mut commands: Commands,
    theatre: Res<Theatre>,
    meshes: Res<PieceMeshes>,
    veils: Res<Veils>,
    parts: Query<&Part>,
) {
    let Some(show) = theatre.show() else { return };
    let first = parts.iter().filter_map(|part| part.ghost).max().map_or(0, |last| last + 1);
    for actor in first..show.actors.len() {
        for (piece, _) in show.rigging.pieces.iter().enumerate().filter(|(_, piece)| piece.moves()) {
            let look = (Mesh3d(meshes.0[piece].clone()), MeshMaterial3d(veils.0[0][0].clone()));
            commands.spawn((Scenery, Part { piece, ghost: Some(actor) }, look));
        }
    }
}

fn tint(theatre: Res<Theatre>, veils: Res<Veils>, mut parts: Query<(&Part, &mut MeshMaterial3d<Veil>)>) {
    let Some(show) = theatre.show() else { return };
    for (part, mut material) in &mut parts {
        let Some(actor) = part.ghost.and_then(|actor| show.actors.get(actor)) else { continue };
        let state = if actor.is_in_trouble { 1 } else { 2 * usize::from(part.ghost == Some(0)) };
        let veil = &veils.0[state][usize::from(show.rigging.pieces[part.piece].finish != Finish::Hull)];
        if material.0 != *veil {
            material.0 = veil.clone();
        }
    }
}
