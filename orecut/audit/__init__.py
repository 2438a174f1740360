"""Internal: recomputes a plan from its inputs. It imports neither `engines` nor `economics`."""
