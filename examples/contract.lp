\ pooling.lp with a contract for premium fuel, and little of the sweet crude. It is infeasible.
Maximize
 profit: 9 pool_regular + 15 pool_premium - 6 sour - 16 sweet - direct_regular + 5 direct_premium
Subject To
 pool_flow: sour + sweet - pool_regular - pool_premium = 0
 pool_sulphur: 3 sour + sweet + [ - sulphur * pool_regular - sulphur * pool_premium ] = 0
 regular_demand: pool_regular + direct_regular <= 100
 premium_demand: pool_premium + direct_premium <= 200
 regular_quality: - 2.5 pool_regular - 0.5 direct_regular + [ sulphur * pool_regular ] <= 0
 premium_quality: - 1.5 pool_premium + 0.5 direct_premium + [ sulphur * pool_premium ] <= 0
 contract: pool_premium + direct_premium >= 150
Bounds
 sour <= 300
 sweet <= 60
 1 <= sulphur <= 3
End
