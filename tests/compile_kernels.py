"""Fill numba's cache, so that the processes that run the tests need not each compile."""

import tcslib as tcs

net, perception = tcs.toy_network(), tcs.Perception(0.5)
tcs.user_equilibrium(net).surplus()
for draws in (None, 32):
    result = tcs.credit_equilibrium(net, tcs.Scheme(net.charge, 660), perception, draws)
    result.surplus()
    tcs.design_scheme(tcs.DesignProblem(net, perception, 660, draws=draws))
