package dev.latchkey.simulation;

import dev.latchkey.simulation.Stage.Step;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.BiConsumer;
import java.util.function.Function;

/** Chooses the orders in which a scenario is played, and shortens one that breaks a promise. */
final class Explorer<S> {
  /** A broken promise, and the steps that lead to it. */
  record Failure<S>(S scenario, List<String> steps, AssertionError error) {
    /** The part of the message that names the rule. */
    String kind() {
      return String.valueOf(error.getMessage()).split(":", 2)[0];
    }

    @Override
    public String toString() {
      return error.getMessage() + "\n  in " + scenario + "\n    " + String.join("\n    ", steps);
    }
  }

  /** Orders that are tried on each smaller scenario. */
  private static final int SHRINKING_TRIES = 60;

  private final BiConsumer<S, Function<List<Step>, Step>> player;
  private final Function<S, List<S>> smaller;
  private long runs;
  private long exhausted;

  Explorer(BiConsumer<S, Function<List<Step>, Step>> player, Function<S, List<S>> smaller) {
    this.player = player;
    this.smaller = smaller;
  }

  private Failure<S> play(S scenario, Function<List<Step>, Step> choice) {
    List<String> steps = new ArrayList<>();
    runs++;
    try {
      player.accept(
          scenario,
          enabled -> {
            Step step = choice.apply(enabled);
            steps.add(step.name());
            return step;
          });
      return null;
    } catch (AssertionError e) {
      return new Failure<>(scenario, steps, e);
    }
  }

  /** Plays every order, depth first, unless there are more than {@code most}. */
  Failure<S> everyOrder(S scenario, int most) {
    List<int[]> path = new ArrayList<>(); // For each step, the choice and the number of choices.
    for (int run = 0; run < most; run++) {
      int[] depth = {0};
      Failure<S> failure =
          play(
              scenario,
              enabled -> {
                if (depth[0] == path.size()) {
                  path.add(new int[] {0, enabled.size()});
                }
                // The eviction policy and sweeping draw random numbers, so a replay can differ.
                return enabled.get(Math.min(path.get(depth[0]++)[0], enabled.size() - 1));
              });
      if (failure != null) {
        return failure;
      }
      while (!path.isEmpty() && ++path.get(path.size() - 1)[0] == path.get(path.size() - 1)[1]) {
        path.remove(path.size() - 1);
      }
      if (path.isEmpty()) {
        exhausted++;
        break;
      }
    }
    return null;
  }

  Failure<S> randomOrder(S scenario, Random random) {
    double mishaps = random.nextDouble();
    // Mostly going on with what came last lets a caller get far while another stands still.
    double momentum = random.nextDouble() * 0.8;
    return play(
        scenario,
        enabled -> {
          while (true) {
            Step step =
                enabled.get(
                    random.nextDouble() < momentum
                        ? enabled.size() - 1
                        : random.nextInt(enabled.size()));
            if (!isMishap(step) || random.nextDouble() < mishaps) {
              return step;
            }
          }
        });
  }

  private static boolean isMishap(Step step) {
    return step.kind() != Stage.Kind.ENGINE && step.kind() != Stage.Kind.OUTSIDE;
  }

  /** Returns the smallest scenario, and its shortest order, found to break the same rule. */
  Failure<S> shrink(Failure<S> found) {
    Random random = new Random(0);
    Failure<S> best = found;
    for (boolean shrank = true; shrank; ) {
      shrank = false;
      for (S scenario : smaller.apply(best.scenario())) {
        Failure<S> again = shortest(scenario, best, random, true);
        if (again != null) {
          best = again;
          shrank = true;
          break;
        }
      }
    }
    Failure<S> shorter = shortest(best.scenario(), best, random, false);
    return shorter != null && shorter.steps().size() < best.steps().size() ? shorter : best;
  }

  private Failure<S> shortest(S scenario, Failure<S> like, Random random, boolean anyWillDo) {
    Failure<S> best = null;
    for (int i = 0; i < SHRINKING_TRIES && (best == null || !anyWillDo); i++) {
      Failure<S> failure =
          i % 2 == 0 ? replay(scenario, like, i, random) : randomOrder(scenario, random);
      if (failure != null
          && failure.kind().equals(like.kind())
          && (best == null || failure.steps().size() < best.steps().size())) {
        best = failure;
      }
    }
    return best;
  }

  /** Follows an earlier order as far as its steps still exist, after the first try less one. */
  private Failure<S> replay(S scenario, Failure<S> like, int attempt, Random random) {
    List<String> script = new ArrayList<>(like.steps());
    if (attempt > 0 && !script.isEmpty()) {
      script.remove(random.nextInt(script.size()));
    }
    return play(
        scenario,
        enabled -> {
          for (String name : script) {
            for (Step step : enabled) {
              if (withoutCounts(step.name()).equals(withoutCounts(name))) {
                script.remove(name);
                return step;
              }
            }
          }
          List<Step> sure = enabled.stream().filter(step -> !isMishap(step)).toList();
          return sure.get(random.nextInt(sure.size()));
        });
  }

  private static String withoutCounts(String name) {
    return name.replaceAll("(worker |timer |task |query |v)\\d+", "$1");
  }

  @Override
  public String toString() {
    return runs + " runs, with every order of " + exhausted + " scenarios";
  }
}
