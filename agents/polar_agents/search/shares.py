"""How a design divides its budget: every share, with its reason.

Unless its comment says otherwise, a share is a fraction of what the enclosing step has left when
the share is taken. So what one step does not spend goes to the steps after it.

Stored journals replay only under the shares that they were written with.
"""

# The last step of any sequence takes all that is left.
REST = 1

# Of a budget in seconds: a batch that takes this long is enough to time a user's decoder.
TIMING = 0.005

# --- The survey, which finds the SNR and the confidence threshold to search at -------------------

# Of the whole budget: the survey takes its shares from this much, so it can never take more.
SURVEY_POOL = 0.5
# For each code that is surveyed. Little is needed, as the rates only have to be roughly right.
SURVEY_PER_CODE = 0.03
# Of one code's survey, for each probe. The first ones are cheap, since they may be far off.
SURVEY_PROBES = (0.15, 0.15, 0.3, 0.4)
# The survey is repeated with the best code before the main climb, from a level that is close.
SECOND_SURVEY = 0.02

# --- A small recording, for which a fitted profile stands in -------------------------------------

# Finding the level at which the profile causes as many errors as the recording.
PROFILE_SURVEY = 0.02
# Each check of a choice on the recorded frames, which seldom suffice to spend this.
RECORDED_CHECK = 0.04
# The main climb, which leaves the rest for the last such check.
CLIMB_ON_A_PROFILE = 0.95

# --- The interleaver, where the order of the bits matters ----------------------------------------

# Finding a lower SNR to race them at, where errors are too rare to tell them apart.
INTERLEAVER_SURVEY = 0.01
# Racing a few random ones, whose winner is the baseline to beat.
RANDOM_INTERLEAVERS = 0.04
# Racing all kinds. This gains more than any later step, and the codes cannot share a sieve.
INTERLEAVERS = 0.2
# Racing the standard sets behind the best random interleaver, which must be a fair baseline...
SETS_BEHIND_RANDOM = 0.04
# ...and behind none, which only shows what an interleaver is worth.
SETS_BEHIND_NONE = 0.015

# --- Plain codes, which have no precoder ---------------------------------------------------------

# Choosing their shape. Shapes differ widely, so few frames tell them apart.
PLAIN_SHAPES = 0.04
# Of that, choosing the mother code, which leaves as much for the CRC.
PLAIN_MOTHERS = 0.5
# Racing the standard sets. The winner is a baseline, so it must be a fair choice.
STANDARD_SETS = 0.05
# Under a plug-in decoder, racing sets with many automorphisms. They differ widely.
SYMMETRIC_SETS = 0.04
# Ranking the few codes from which a climb may start. A mistake here is mended by restarts.
PLAIN_STARTS = 0.02
# Climbing to the best plain code, which is kept short where it only serves as a baseline.
PLAIN_CLIMB = 0.09
# Not spent: about what that climb has, which decides how many codewords it can afford to list.
PLAIN_LISTING = 0.1

# --- Precoded codes ------------------------------------------------------------------------------

# Choosing their shape takes more with more mother codes, but must leave most for the climb.
PRECODED_SHAPES_LEAST = 0.12
PRECODED_SHAPES_MOST = 0.45
# Of that, the mother code gets half, since no later step changes it. The CRC, the standard sets
# and the kinds of parity table then get about a sixth each.
PRECODED_MOTHERS = 0.5
PRECODED_CRCS = 0.33
PRECODED_SETS = 0.5
# Ranking the few codes from which the main climb may start.
PRECODED_STARTS = 0.03

# --- The main climb, where parity tables can be tuned --------------------------------------------

# Not spent: about what the steps with tuned tables have, which decides how much they list.
TUNED_LISTING = 0.5
# The climb under random tables. Its rounds are cheap, so it does most of the work...
UNTUNED_CLIMB = 0.75
# ...unless low-weight codewords cause many of the errors, and a climb with tuning follows.
UNTUNED_CLIMB_BEFORE_JOINT = 0.3
# A brief tuning of each kind of table, which is enough to show the kinds that are promising.
FIRST_TUNING = 0.12
# Racing those few codes.
TUNED_STARTS = 0.05
# The joint climb, whose rounds are costly because each tunes the neighbours' tables.
JOINT_CLIMB = 0.65
# A long tuning of the best codes, which leaves as much for the race that picks one.
LAST_TUNING = 0.5

# --- A design for symbols of QAM -----------------------------------------------------------------

# Each survey of the level that was asked for. The first is a share of the whole budget.
MODULATED_SURVEY = 0.01
# Finding the noisier level that the search runs at, which only has to be roughly right.
SEARCH_LEVEL = 0.01
# Choosing the shape. Codes of different shapes share no sieve, so that is costly.
MODULATED_SHAPES = 0.35
# Of that, for each part in turn. A part that is fixed, or of no consequence, costs nothing.
CONSTELLATIONS = 0.3
MODULATED_MOTHERS = 0.2
MODULATED_INTERLEAVERS = 0.45
MODULATED_CRCS = 0.4
MODULATED_PRECODERS = 0.1  # the usual polynomial nearly always wins, so the shaping gets the rest
# Racing the sets of many recipes in the best few shapes, which moves more bits than a climb can.
MODULATED_SETS = 0.45
# The race of those races' winners and the caller's codes has this multiple of each one's share.
RACE_OF_WINNERS = 2
# The climb, which leaves the rest for choosing the baselines.
MODULATED_CLIMB = 0.7
# Finding the level at which the searched code has the FER that gains are stated at...
OWN_LEVEL = 0.1
# ...and, of each baseline's share, the same for that, before its candidates are raced there.
BASELINE_SURVEY = 0.3
# Choosing 5G's modulation. The other baselines share the rest equally.
BEST_MODULATION = 0.25
# Of the final test: the trial of all the codes, which decides the one that is returned...
MODULATED_TRIAL = 0.35
# ...and before it, for a range, the trial at the low SNR.
MODULATED_NOISY_END = 0.15
# Finding the levels that the codes need, which leaves the rest for the figure's curves.
LEVELS = 0.8
# The same at a FER above the target, when the target's own levels are still to be found.
LEVELS_BEFORE_A_TARGET = 0.25
# Of one code's level: the first trial, at a level that is only roughly right.
FIRST_LEVEL_TRIAL = 0.15
# Of the whole budget: the frames that a timed count owes. It is small, as the test has dozens.
MODULATED_COUNT_AFTER_A_STALL = 0.002

# --- Within a climb ------------------------------------------------------------------------------

# All its ascents together. The rest is for a last race among the best points that they met.
ASCENTS = 0.9
# Restarts end here, counted from the climb's start, so that the patient ascent has its turn.
RESTARTS = 0.6
# A round may be cut short by this factor. With less left, it would decide nothing, and is not run.
MOST_ROUND_SHORTENING = 3
# Of the size of a round after one stall: comparing two peaks needs less than many neighbours do.
PEAK_COMPARISON = 0.5
# A climb has to list about so many codes' low-weight codewords, so each may cost that part of it.
LISTINGS = 300
LISTINGS_WITH_TUNING = 1000  # every step of a tuning is a listing

# --- Within one round of a climb -----------------------------------------------------------------

# Scoring single bits, to propose swaps. Most of the round is left for racing the swaps.
SWAP_PROPOSALS = 0.4
# Of that, scoring the bits to freeze. They are cheap, as they add no hard frames to the sieve's.
FREEZE_SCORING = 0.25
# With tuned tables: each race that thins out the neighbours, since tuning them all costs too much.
NEIGHBOUR_THINNING = 0.3
# Each tuning of the neighbours that remain, which leaves most for the steps that judge them.
NEIGHBOUR_TUNING = 0.3
# Of a timed tuning's share: it is stopped here, so that a slow machine cannot starve the next race.
TUNING_DEADLINE = 1.25
# Of the whole round: the race that decides it has at least this, even if the proposals overran.
LEAST_FOR_DECIDING = 0.15
# Of any race: its heats have at least this, even if listing the entrants' codewords overran.
LEAST_FOR_HEATS = 0.5

# --- The final test ------------------------------------------------------------------------------

# Of the whole budget, for one trial at one level. The manual promises this much.
TEST = 0.16
# Of the whole budget: a test of rare errors may grow to this, which leaves the search its half.
TEST_MOST = 0.5
# What a whole test costs, in trials at one level, where it has more to do:
TRIALS_FOR_A_RANGE = 1.4  # the low SNR has many errors, and needs fewer frames
TRIALS_FOR_A_THRESHOLD = 1.5  # the trial may be repeated with a stricter threshold
TRIALS_FOR_A_TARGET = 1.8  # two codes are tried at further levels
TRIALS_FOR_A_TARGET_AND_LIMIT = 2.2  # and then the limit is tested at the level that was found
TRIALS_FOR_A_MODULATION = 2  # up to four codes are tried at further levels, and two get a curve

# Finding each code's confidence threshold, before the trials, which need most of the frames.
THRESHOLDS = 0.25
# Of that, for each code in turn, so that the most important codes get the most.
THRESHOLD_PER_CODE = 0.3
# The trial at the low SNR of a range, where errors are frequent.
NOISY_END_TRIAL = 0.3
# The first trial for a target, which leaves most for finding the levels that the codes need.
TARGET_TRIAL = 0.4
# A trial that may have to be repeated with a stricter threshold, which is seldom so.
REPEATABLE_TRIAL = 0.6
# Finding the standard code's level, when the trial that confirms the limit is still to come.
STANDARD_LEVEL_BEFORE_LIMIT = 0.4
# For each trial in the search for a level. The later ones are closer to it, and so worth more.
LEVEL_TRIALS = (0.4, 0.5, 0.6, REST)

# --- Within one trial ----------------------------------------------------------------------------

# Of a trial by estimates: a plain count beside them, which is enough for codes that often fail.
COUNT_BESIDE_ESTIMATES = 0.03
# The estimates have the rest.
ESTIMATES = 1 - COUNT_BESIDE_ESTIMATES
# Each of the principal codes' estimates aims at this much or more, since the verdict rests on them.
PRINCIPAL_ESTIMATE = 0.3
# No estimate aims at more, so that one that costs twice as much as usual still fits.
LARGEST_ESTIMATE = 0.45
# Of the frames decoded before it: a timed count decodes this many even if the machine has stalled.
# Of the whole budget, it is also the most that a count may overrun to get its fewest frames.
COUNT_AFTER_A_STALL = 0.08

# --- Within one worker's task --------------------------------------------------------------------

# A pilot run, which shows how many frames pass the sieve, and so how many can be afforded.
SIEVE_PILOT = 0.1
# Of what a ladder spends on carrying its frames: decoding them again and again, once they are
# there. More passes would only see the same few failures.
LADDER_PASSES = 0.5
