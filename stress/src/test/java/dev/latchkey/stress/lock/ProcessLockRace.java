package dev.latchkey.stress.lock;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.ProcessLock;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

/**
 * Two threads lock one file under two spellings. One gives up a first wait, and the other enters
 * twice. Their visits never overlap, and neither is told that the lock was abandoned.
 */
@JCStressTest
@Outcome(
    id = {"1, 2", "2, 1"},
    expect = ACCEPTABLE,
    desc = "One after the other.")
@State
public class ProcessLockRace {
  private static final int ABANDONED = -2;

  // One file for all the samples, since there are too many of them to have one each.
  private static final Path FILE = newFile();
  private static final ProcessLock LOCK = ProcessLock.at(FILE);
  private static final ProcessLock SAME_LOCK =
      ProcessLock.at(FILE.resolveSibling(".").resolve(FILE.getFileName()));

  private final Race race = new Race();

  private static Path newFile() {
    try {
      File file = File.createTempFile("latchkey", ".lock");
      file.deleteOnExit();
      return file.toPath();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Actor
  public void one(II_Result r) {
    try (Guard guard = Race.impatiently(LOCK::acquire)) {
      r.r1 = visitUnder(guard);
    }
  }

  @Actor
  public void two(II_Result r) {
    try (Guard guard = SAME_LOCK.acquire()) {
      LOCK.acquire().close();
      r.r2 = visitUnder(guard);
    }
  }

  private int visitUnder(Guard guard) {
    return guard.wasAbandoned() ? ABANDONED : race.visitSlowly();
  }
}
