// Twelve ribs that fork as they flare, and cross their neighbours. lampshade.s3d cuts them to fit a socket.
12 * { rz 30 } 1 * { x 5 ry 128 } rib

rule rib maxdepth 3 {
  { rx 15 z 0.4 } limb
  { rx -15 z 0.4 } limb
}

rule limb maxdepth 6 > rib {
  { s 1 1 1.5 } box
  { z 1.1 ry 2.6 s 0.975 } limb
}
