package dev.latchkey.lock;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class GuardedTest {
  private final Guarded<List<String>> names = new Guarded<>(new ArrayList<>());
  private final Error failure = new Error("half way");

  @Test
  void readsRunTogetherAndKeepWritesOut() {
    int size =
        names.read(
            list -> {
              Waits.assertEveryWayOut(
                  wait -> names.write(List::clear, wait), Thread.currentThread().getName());
              return Call.start(() -> names.read(List::size)).value();
            });
    assertThat(size).isZero();
  }

  @Test
  void aWriteRunsAloneAndGivingUpPoisonsNothing() {
    names.write(
        list -> {
          Waits.assertEveryWayOut(
              wait -> names.read(List::size, wait), Thread.currentThread().getName());
          list.add("a");
        });
    assertThat(names.<String>writeAndGet(list -> list.remove(0))).isEqualTo("a");
  }

  @Test
  void aFailedWritePoisonsWaitingAndLaterCallers() {
    List<Call<?>> callers = new ArrayList<>();
    assertThatThrownBy(
            () ->
                names.write(
                    list -> {
                      callers.add(Call.start(() -> names.read(List::size)).blocked());
                      callers.add(Call.run(() -> names.write(List::clear)).blocked());
                      addAndFail(list);
                    }))
        .isSameAs(failure);
    callers.add(Call.run(() -> names.write(List::clear, List::clear)));
    callers.forEach(caller -> assertPoisoned(caller.failure()));
  }

  @Test
  void onlyARepairThatSucceedsLiftsThePoison() {
    assertThat(names.recover(list -> null)).isFalse();
    assertThatThrownBy(() -> names.write(this::addAndFail)).isSameAs(failure);
    assertThatThrownBy(() -> names.recover(list -> null)).hasMessageContaining("returned null");
    assertPoisoned(Call.start(() -> names.read(List::size)).failure());
    assertThat(names.recover(list -> List.of(list.get(0), "mended"))).isTrue();
    assertThat(names.isPoisoned()).isFalse();
    assertThat(contents()).containsExactly("half", "mended");
  }

  @Test
  void aRollbackKeepsTheValueInUse() {
    assertThatThrownBy(() -> names.write(this::addAndFail, list -> names.write(List::clear)))
        .isSameAs(failure);
    assertThat(contents()).isEmpty();
  }

  @Test
  void aRollbackThatFailsPoisonsWithTheFirstCause() {
    assertThatThrownBy(() -> names.write(this::addAndFail, list -> list.remove(7)))
        .isSameAs(failure);
    assertThat(failure.getSuppressed())
        .singleElement()
        .isInstanceOf(IndexOutOfBoundsException.class);
    assertPoisoned(Call.start(this::contents).failure());
  }

  @Test
  void aNestedWriteThatFailedStaysTheCause() {
    assertThatThrownBy(
            () ->
                names.write(
                    list -> {
                      assertThatThrownBy(() -> names.write(this::addAndFail)).isSameAs(failure);
                      throw new IllegalArgumentException();
                    }))
        .isInstanceOf(IllegalArgumentException.class);
    assertPoisoned(Call.start(this::contents).failure());
  }

  @Test
  void aWriteInsideAReadThrowsAndPoisonsNothing() {
    assertThatThrownBy(() -> names.read(list -> names.writeAndGet(List::size)))
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("write inside a read");
    assertThat(contents()).isEmpty();
  }

  @Test
  void noKindOfWriteRunsInsideAReadThatIsItselfInsideAWrite() {
    List<Runnable> writes =
        List.of(
            () -> names.write(list -> list.add("a")),
            () -> names.write(list -> list.add("a"), List::clear),
            () -> names.writeAndGet(list -> list.add("a")),
            () -> names.recover(ArrayList::new));
    inEveryCallback(
        () -> {
          names.recover(list -> list);
          for (Runnable write : writes) {
            names.read(
                list ->
                    assertThatThrownBy(write::run)
                        .isInstanceOf(IllegalStateException.class)
                        .hasMessageContaining("write inside a read"));
          }
          names.write(list -> list.add("after the read"));
        });
    assertThat(contents()).hasSize(3).containsOnly("after the read");
  }

  @Test
  void aNestedRecoverMayMendTheValueButNotReplaceIt() {
    List<String> original = names.read(list -> list);
    inEveryCallback(
        () -> {
          names.recover(list -> list);
          assertThatThrownBy(() -> names.write(this::addAndFail)).isSameAs(failure);
          assertThatThrownBy(() -> names.recover(ArrayList::new))
              .isInstanceOf(IllegalStateException.class)
              .hasMessageContaining("cannot replace");
          assertThat(names.isPoisoned()).isTrue();
          assertThat(names.recover(list -> list)).isTrue();
        });
    assertThat(names.<Boolean>read(list -> list == original)).isTrue();
    assertThat(contents()).hasSize(3);
  }

  @Test
  void aRepairThatFailsAfterANestedRecoverLeavesThePoison() {
    assertThatThrownBy(() -> names.write(this::addAndFail)).isSameAs(failure);
    assertThatThrownBy(() -> names.recover(list -> names.recover(same -> same) ? null : list))
        .hasMessageContaining("returned null");
    assertPoisoned(Call.start(this::contents).failure());
  }

  /** Runs the action inside a change, a rollback and a repair. */
  private void inEveryCallback(Runnable action) {
    names.write(list -> action.run());
    Consumer<List<String>> fail =
        list -> {
          throw failure;
        };
    assertThatThrownBy(() -> names.write(fail, list -> action.run())).hasNoSuppressedExceptions();
    assertThatThrownBy(() -> names.write(fail)).isSameAs(failure);
    names.recover(
        list -> {
          action.run();
          return list;
        });
  }

  private List<String> contents() {
    return names.read(List::copyOf);
  }

  private void addAndFail(List<String> list) {
    list.add("half");
    throw failure;
  }

  private void assertPoisoned(Throwable thrown) {
    assertThat(thrown).isInstanceOf(PoisonedException.class).cause().isSameAs(failure);
    assertThat(names.isPoisoned()).isTrue();
  }
}
