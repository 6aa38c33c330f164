package dev.latchkey.lock;

import dev.latchkey.internal.parking.ThreadHold;

/** A guard that only the thread that made it may close, and that releases at most once. */
abstract class ThreadGuard extends ThreadHold implements Guard {}
