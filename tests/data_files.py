"""What the tests of the reader share."""

CLEAN = "time,event,cause,count\n1.5,1,wear,1\n20.25,1,shock,2\n630,0,,3\n"
