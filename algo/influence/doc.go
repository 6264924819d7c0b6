// Package influence estimates how far a message spreads from each vertex of an uncertain graph.
//
// A Simulator answers four questions: Rank orders vertices by influence, Measure gives the figures to
// report for a group, Reach gives a group's joint spread, and Seeds picks the group of greatest reach.
// Every result is a function of the graph, the model and the seed alone. Random numbers are keyed by
// arc and world, and sums are added in a fixed order, whatever the number of threads.
//
// The package uses these words.
//
//   - A world is one random outcome of all the arcs. An arc that passes the message on in it is live.
//   - A cascade is the set of vertices that a source reaches in a world. Influence is its mean size.
//   - A giant cascade is one that takes in a fixed share of the graph. It starts only above a threshold of α.
//   - The prior is a quick guess at every influence. It can be far off, so it is never reported.
//   - A race simulates the prior's favourites, the runners, on shared worlds. A vertex's score blends
//     its simulated influence with its guess.
//   - The level is the score of the answer's weakest member.
//   - A vertex's luck in a world is what its live arcs are guessed to be worth, less what they were
//     expected to be worth. Its mean is zero, so it serves as a control variate.
//   - A cut world stops once a giant cascade has clearly started.
//   - The bound is above every influence for certain. A census estimates every influence without bias.
//     A capped census stops its large sets short, and only bounds them.
//   - A watch makes a census more exact for some vertices, which it credits with their arcs' chances.
//   - A probe follows one vertex's cascade until it dies or joins the giant.
//   - A survey ranks by a census and probes, where too many vertices decide the answer for a race.
//   - A sentinel is a seed that is chosen early, so that later sets can stop when they find it.
//   - An audience gives each vertex a worth, which is then counted in place of heads.
//   - The audit checks a race by the bound or a census. If the prior misled the race, a recount ranks
//     by the census alone.
package influence
