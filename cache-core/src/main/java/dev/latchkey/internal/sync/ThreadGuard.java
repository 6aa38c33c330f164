package dev.latchkey.internal.sync;

import dev.latchkey.internal.parking.ThreadHold;
import dev.latchkey.lock.Guard;

/** A guard that only the thread that made it may close, and that releases at most once. */
public abstract class ThreadGuard extends ThreadHold implements Guard {}
