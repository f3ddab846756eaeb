"""Effects, tests, hits and dose curves. Their replicates are wells or cultures, and never cells."""
